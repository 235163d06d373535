export { withBrackish } from './metro/with-brackish.ts';
