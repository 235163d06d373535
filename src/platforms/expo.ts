export { copy } from '../database/copy/copy.ts';
export type { CopyOptions, CopyProgress, CopyResult } from '../database/copy/types.ts';
export type { MobileOpenOptions } from './mobile/open.ts';
export { open } from './expo/open.ts';
