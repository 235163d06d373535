import { warmUp } from './testing/test-database.ts';

export { openTestDatabase, providers, type TestDatabase } from './testing/test-database.ts';

// Vitest gives a test five seconds, which starting a server can use up on a busy machine. An import has no limit.
if (process.env['VITEST']) await warmUp();
