export type { MobileOpenOptions } from './mobile/open.ts';
export { open } from './op-sqlite/open.ts';
