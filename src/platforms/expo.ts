export type { MobileOpenOptions } from './mobile/open.ts';
export { open } from './expo/open.ts';
