import { readFile } from 'node:fs/promises';
import { expect, onTestFinished } from 'vitest';
import { APP_FRAME } from '../platforms/electron-support.ts';

/** Chromium has no `ocean:` scheme, so requests to this address go to the main process's handler instead. */
const ADDRESS = 'http://ocean.localhost';

/** Runs in the page. As in Electron, values are cloned, and an error keeps only its message. */
function runPreload(preload) {
  const { electronInvoke } = globalThis;
  const bridged =
    (exposed) =>
    (...args) =>
      exposed(...structuredClone(args)).then(structuredClone, ({ message }) => Promise.reject(new Error(message)));
  const electron = {
    ipcRenderer: { invoke: (...args) => electronInvoke(...structuredClone(args)) },
    contextBridge: {
      exposeInMainWorld(key, api) {
        const entries = Object.entries(api).map(([name, exposed]) => [name, bridged(exposed)]);
        Object.defineProperty(globalThis, key, { value: Object.freeze(Object.fromEntries(entries)) });
      },
    },
  };
  preload((name) => ({ electron })[name]);
}

/** Shows the window that `main` has opened. A page error, such as a breach of its CSP, fails the test. */
export async function showWindow(browser, main) {
  const page = await browser.newPage({ viewport: { width: 860, height: 700 } });
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  onTestFinished(async () => {
    await page.close();
    expect(errors).toEqual([]);
  });
  await page.route('**/*', async (route) =>
    route.fulfill(await main.send('fetch', route.request().url().replace(ADDRESS, APP_FRAME.origin))),
  );
  await page.exposeFunction('electronInvoke', (...args) => main.send('invoke', APP_FRAME, ...args));
  const preload = await readFile(main.window.preferences.preload, 'utf8');
  await page.addInitScript(`(${runPreload})((require) => {${preload}})`);
  page.on('framenavigated', () => void main.send('emit', 'did-navigate'));
  await page.goto(main.window.url.replace(APP_FRAME.origin, ADDRESS));
  return page;
}
