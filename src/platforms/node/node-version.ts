import { BrackishError } from '../../errors.ts';

/** Call this before loading a driver: on an older Node, `better-sqlite3` kills the process without a word. */
export function assertSupportedNode(version: string = process.versions.node): void {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (major > 22 || (major === 22 && minor >= 17)) return;
  throw new BrackishError(
    'NODE_UNSUPPORTED',
    `Brackish needs Node 22.17 or later, and this is Node ${version}. Install a newer Node, or run ` +
      '"npm install --save-dev node@24" to give this project\'s npm scripts one.',
  );
}
