export { copy } from '../database/copy.ts';
export type { CopyOptions, CopyProgress, CopyResult } from '../features/copy/types.ts';
export type { MobileOpenOptions } from './mobile/open.ts';
export { open, restore } from './op-sqlite/open.ts';
