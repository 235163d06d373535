// The mobile app, exported for the web, where expo-sqlite is real SQLite as WebAssembly.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { createServer, type Server } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { extname, join } from 'node:path';
import { promisify } from 'node:util';
import type { Browser, Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { launchChromium } from './chromium.ts';

const APP = join(import.meta.dirname, '../../apps/mobile');
const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.wasm': 'application/wasm' };

let folder: string, server: Server, browser: Browser, page: Page, complaints: string[];

async function exportApp(): Promise<void> {
  const expo = createRequire(join(APP, 'package.json')).resolve('expo/bin/cli');
  await promisify(execFile)(process.execPath, [expo, 'export', '--platform', 'web', '--output-dir', folder], {
    cwd: APP,
    env: { ...process.env, NODE_ENV: 'production', EXPO_OFFLINE: '1', EXPO_NO_TELEMETRY: '1' },
  });
}

async function serve(): Promise<void> {
  server = createServer((request, response) => {
    const { pathname } = new URL(request.url!, 'http://localhost');
    const file = join(folder, pathname === '/' ? 'index.html' : pathname);
    response.setHeader('Cross-Origin-Opener-Policy', 'same-origin');
    response.setHeader('Cross-Origin-Embedder-Policy', 'credentialless');
    readFile(file).then(
      (body) => response.writeHead(200, { 'Content-Type': TYPES[extname(file)] ?? 'text/plain' }).end(body),
      () => response.writeHead(pathname === '/favicon.ico' ? 204 : 404).end(),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
}

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'brackish-mobile-'));
  await exportApp();
  await serve();
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  server?.close();
  await rm(folder, { recursive: true, force: true });
});

// A new context has empty storage, so each test starts at a first launch.
beforeEach(async () => {
  page = await (await browser.newContext({ viewport: { width: 390, height: 844 } })).newPage();
  page.setDefaultTimeout(60_000);
  complaints = [];
  page.on('pageerror', (error) => complaints.push(String(error.stack)));
  page.on('console', (message) => {
    if (['warning', 'error'].includes(message.type())) complaints.push(message.text());
  });
  await page.goto(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
  await sees('No fish yet');
});

afterEach(async () => {
  await page.context().close();
  expect(complaints).toEqual([]);
});

const sees = (text: string) => page.getByText(text, { exact: true }).waitFor();
const press = (name: string) => page.getByRole('button', { name, exact: true }).click();
const type = (label: string, text: string) => page.getByLabel(label, { exact: true }).fill(text);
const rows = () => page.getByRole('listitem').allTextContents();
const shownRows = () => expect.poll(rows, { timeout: 60_000 });

async function addFish(count: number): Promise<void> {
  for (let added = 0; added < count; added++) await press('Add random fish');
  await sees(`${count} fish`);
}

async function editFirst(name: string, length: string): Promise<void> {
  await page
    .getByRole('button', { name: /^Edit / })
    .first()
    .click();
  await type('Name', name);
  await type('Length in metres', length);
  await press('Save');
}

describe('the mobile app on expo-sqlite', () => {
  it('adds a fish, and finds it after a reload', async () => {
    await addFish(1);
    const before = await rows();
    expect(before).toEqual([expect.stringMatching(/^\w+ [a-z]+\d+ m×$/)]);
    await page.reload();
    await shownRows().toEqual(before);
  });

  it('pages, searches, edits and deletes', async () => {
    await addFish(11);
    await sees('Page 1 of 2');
    expect(await rows()).toHaveLength(10);
    await press('Next page');
    await shownRows().toHaveLength(1);

    await editFirst('Émile', '0');
    await sees('Give the length in whole metres, from 1 to 100.');
    await type('Length in metres', '42');
    await press('Save');
    await shownRows().toEqual(['Émile42 m×']);

    await type('Search by name', '%');
    await sees('No fish found');
    await type('Search by name', 'EMI');
    await shownRows().toEqual(['Émile42 m×']);

    await press('Delete Émile');
    await press('Cancel');
    await press('Delete Émile');
    await press('Delete');
    await sees('No fish found');
    await page.reload();
    await sees('10 fish');
  });
});
