export { copy } from '../database/copy.ts';
export type { CopyOptions, CopyProgress, CopyResult } from '../features/copy/types.ts';
export type { BrackishConfig } from './node/config.ts';
export { databasePath } from './node/database-path.ts';
export { open, restore, type NodeOpenOptions } from './node/open.ts';
