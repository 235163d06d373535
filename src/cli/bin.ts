#!/usr/bin/env node
import { assertSupportedNode } from '../platforms/node/node-version.ts';
import { flushed, printError, reserveStdout } from './terminal/output.ts';

const args = process.argv.slice(2);
// `head` and the like close the pipe when they have read enough.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});
try {
  // First, because the rest may not even load on an older Node.
  assertSupportedNode();
  const { run } = await import('./program.ts');
  process.exitCode = await run(args, reserveStdout);
} catch (error) {
  process.exitCode = printError({ json: args.includes('--json') }, error);
}

// A model's imports may have left a timer or a socket open.
await flushed();
process.exit();
