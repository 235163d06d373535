// npm run size:mobile: how much Hermes bytecode Brackish adds to a blank Expo app.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { BLANK_APP, exportApp, newExpoApp } from './new-app.ts';

const folder = mkdtempSync(join(tmpdir(), 'brackish-size-'));
try {
  const app = await newExpoApp(folder);
  const measure = async (): Promise<{ bytes: number; gzipped: number }> => {
    const { bytecode } = (await exportApp(app, join(app, 'dist'), ['android'])).bundles[0]!;
    return { bytes: bytecode.length, gzipped: gzipSync(bytecode).length };
  };
  const brackish = await measure();
  writeFileSync(join(app, 'App.tsx'), BLANK_APP);
  const blank = await measure();
  const added = { bytes: brackish.bytes - blank.bytes, gzipped: brackish.gzipped - blank.gzipped };
  console.table({ blank, brackish, added });
} finally {
  rmSync(folder, { recursive: true, force: true });
}
