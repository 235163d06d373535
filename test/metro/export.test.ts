import { join } from 'node:path';
import { test } from 'vitest';
import { expectExport, TIMEOUT_MS } from './expect-export.ts';
import { mobileApp } from './new-app.ts';

test('apps/mobile exports for Android and iOS, with nothing that needs Node', { timeout: TIMEOUT_MS }, async () => {
  await expectExport(mobileApp, join(mobileApp, 'dist/test'));
});
