import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { open } from 'brackish/node';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { bundle } from '../../apps/desktop/scripts/bundle.ts';
import { Fish, model } from '../../src/ocean/index.ts';
import { installStandIn, startMain } from '../platforms/electron-support.ts';
import { queryServer } from '../support/providers-server.ts';
import { freshFolder, postgres } from '../support/providers.ts';
import { launchChromium } from './chromium.ts';
import { showWindow } from './desktop-window.ts';

let browser;
let folder;
beforeAll(async () => {
  folder = await freshFolder();
  [browser] = await Promise.all([launchChromium(), bundle(folder), installStandIn(folder)]);
});
afterAll(() => browser?.close());

const soon = (read) => expect.poll(read, { timeout: 30_000 });

async function launch(env) {
  const main = await startMain(join(folder, 'main.mjs'), env);
  const page = await showWindow(browser, main);
  return {
    main,
    page,
    sees: (text) => page.getByText(text).waitFor(),
    press: (name) => page.getByRole('button', { name, exact: true }).click(),
    names: () => page.locator('td:first-child').allInnerTexts(),
    async connect(text) {
      await page.getByLabel('Connection string').fill(text);
      await page.keyboard.press('Enter');
    },
  };
}

test('the first run asks for a connection, and a fish is there after a reload and a restart', async () => {
  const [url, USER_DATA] = [new URL(await postgres.freshDatabase()), await freshFolder()];
  const app = await launch({ USER_DATA });
  expect(app.main.window.preferences).toMatchObject({ contextIsolation: true, sandbox: true, nodeIntegration: false });
  await app.sees('encrypted by the system’s keychain');
  await app.connect('sqlite:ocean.db');
  await app.sees('Ocean needs PostgreSQL');
  await app.connect(Object.assign(new URL(url), { password: 'wrong' }).href);
  await app.sees('refused the sign-in');
  expect(await readdir(USER_DATA)).toEqual([]);

  await app.connect(url.href);
  await app.sees('No fish yet');
  expect(app.main.sent.map((reply) => reply?.value?.phase)).toContain('migrating');
  await app.press('Add random fish');
  await app.page.getByRole('cell', { name: /^\d+ m$/ }).waitFor();
  const names = await app.names();
  await app.page.reload();
  await soon(app.names).toEqual(names);
  expect(await readFile(join(USER_DATA, 'connection.bin'), 'latin1')).not.toContain(url.password);
  expect(JSON.stringify(app.main.sent)).not.toMatch(new RegExp(`${url.password}|${url.host}|${url.pathname}`));
  await app.main.quit();

  await soon((await launch({ USER_DATA })).names).toEqual(names);

  const locked = await launch({ USER_DATA, KEYCHAIN: 'locked' });
  await locked.sees('could not be decrypted');
  await locked.press('Change connection');
  await locked.press('Forget saved connection');
  await soon(() => readdir(USER_DATA)).toEqual([]);
});

test('a connection that fails can be changed, and with no keychain the app says that it is not saved', async () => {
  const url = await postgres.freshDatabase();
  const app = await launch({
    DATABASE_URL: Object.assign(new URL(url), { password: 'x' }).href,
    KEYCHAIN: 'unavailable',
  });
  await app.sees('refused the sign-in');
  await app.press('Change connection');
  await app.sees('it will not be saved');
  await app.connect(url);
  await app.sees('No fish yet');
  await app.sees('connection not saved');
});

test('fish can be searched, paged, edited and deleted, and a second copy sees it', async () => {
  const DATABASE_URL = await postgres.freshDatabase();
  await using db = await open(model, DATABASE_URL);
  await db.em().insertMany(
    Fish,
    Array.from({ length: 25 }, (_, index) => ({ name: `Eel ${index + 1}`, length: 2 })),
  );
  const [app, other] = await Promise.all([launch({ DATABASE_URL }), launch({ DATABASE_URL })]);
  const { page } = app;
  await Promise.all([app.sees('25 fish · page 1 of 3'), other.sees('25 fish')]);
  await page.keyboard.press('PageDown');
  await soon(app.names).toContain('Eel 15');
  await app.press('Last');
  await soon(app.names).toEqual(['Eel 5', 'Eel 4', 'Eel 3', 'Eel 2', 'Eel 1']);
  await page.getByRole('searchbox').fill('%');
  await app.sees('No fish match');
  await page.getByRole('searchbox').fill('ÉEL 25');
  await soon(app.names).toEqual(['Eel 25']);

  await app.press('Edit Eel 25');
  await page.keyboard.press('Escape');
  expect(await page.locator(':focus').getAttribute('aria-label')).toBe('Edit Eel 25');
  await page.keyboard.press('Enter');
  await page.getByLabel('Name', { exact: true }).fill('Oarfish');
  await page.getByLabel('Length in metres').fill('long');
  await app.press('Save');
  await app.sees('in whole metres');
  await page.getByLabel('Length in metres').fill('8');
  await page.keyboard.press('Enter');
  await other.page.getByRole('row', { name: 'Oarfish 8 m' }).waitFor();

  await app.press('Clear search');
  await other.press('Delete Oarfish');
  // Enter alone is Cancel.
  await other.page.keyboard.press('Enter');
  await other.press('Delete Oarfish');
  expect(await db.em().count(Fish)).toBe(25);
  await other.press('Delete');
  await app.sees('24 fish');
  expect(await app.names()).not.toContain('Oarfish');
});

test('watches end on a reload, and the last one with the page', async () => {
  const DATABASE_URL = await postgres.freshDatabase();
  const { main, page, sees } = await launch({ DATABASE_URL });
  for (let round = 0; round < 3; round++) {
    await page.reload();
    await sees('No fish yet');
  }
  // Each watch has one request open: the status and the page.
  await soon(main.unanswered).toBe(2);
  await page.goto('about:blank');
  await soon(main.unanswered).toBe(0);
});

test('a page that cannot be read shows an error, and comes back', async () => {
  const DATABASE_URL = await postgres.freshDatabase();
  const app = await launch({ DATABASE_URL });
  await app.sees('No fish yet');
  await queryServer(DATABASE_URL, 'alter table ocean.fish rename to gone; notify brackish_changes');
  await app.sees('Could not load the fish');
  await queryServer(DATABASE_URL, 'alter table ocean.gone rename to fish');
  await app.press('Try again');
  await app.sees('No fish yet');
});
