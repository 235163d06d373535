#!/usr/bin/env node
import { isBrackishError, messageOf } from '../errors.ts';
import { assertSupportedNode } from '../platforms/node/node-version.ts';

try {
  // First, because the rest may not even load on an older Node.
  assertSupportedNode();
  const { run } = await import('./program.ts');
  process.exitCode = await run(process.argv.slice(2));
} catch (error) {
  const isCoded = isBrackishError(error);
  console.error(isCoded ? `${error.code}: ${error.message}` : `error: ${messageOf(error)}`);
  process.exitCode = isCoded && error.code === 'INVALID_ARGUMENT' ? 2 : 1;
}

// A model's imports may have left a timer or a socket open.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
