// What only real Electron can show: its protocol, sandbox, context bridge and IPC.
import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { _electron, type Page } from 'playwright-core';
import { startEmbeddedServer } from '../../../src/platforms/testing/embedded-server.ts';
import { APP_FOLDER, bundle } from './bundle.ts';
import { electronBinary, electronEnvironment } from './electron-binary.ts';

async function check(page: Page, other: Page): Promise<void> {
  await page.getByText('No fish yet').waitFor();
  const reach = '[location.origin, typeof require, typeof process, Object.keys(brackish)]';
  assert.deepEqual(await page.evaluate(reach), ['ocean://app', 'undefined', 'undefined', ['request']]);

  await page.getByRole('button', { name: 'Add random fish' }).click();
  const name = await page.locator('td').first().innerText();
  await page.reload();
  for (const copy of [page, other]) await copy.getByRole('cell', { name, exact: true }).waitFor();
  await other.getByRole('button', { name: 'Add random fish' }).click();
  await page.getByText('2 fish').waitFor();

  const badCall = "brackish.request({ kind: 'call', name: 'deleteFish', args: [{}] }).then(({ error }) => error.code)";
  assert.equal(await page.evaluate(badCall), 'INVALID_ARGUMENT');
  assert.equal(await page.evaluate("open('ocean://app/') === null"), true);
}

async function smoke(): Promise<void> {
  const executablePath = electronBinary();
  await bundle();
  const undo: (() => Promise<void>)[] = [];
  try {
    const folder = await mkdtemp(join(tmpdir(), 'ocean-'));
    undo.push(() => rm(folder, { recursive: true, force: true, maxRetries: 5 }));
    const server = await startEmbeddedServer();
    undo.push(() => server.stop());
    const launch = async (): Promise<Page> => {
      const args = [APP_FOLDER, `--user-data-dir=${folder}`];
      const env = electronEnvironment(server.connectionString);
      const app = await _electron.launch({ executablePath, args, env, chromiumSandbox: true });
      undo.push(() => app.close());
      return app.firstWindow();
    };
    await check(await launch(), await launch());
  } finally {
    for (const step of undo.reverse()) await step().catch(console.error);
  }
  console.log('Ocean works in Electron.');
}

await smoke().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
