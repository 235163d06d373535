import { fork } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { dirname, join } from 'node:path';
import { connectBridge, exposeBridge } from 'brackish/electron';
import { build } from 'esbuild';
import { onTestFinished } from 'vitest';
import { freshFolder } from '../support/providers.ts';

export const APP_FRAME = { url: 'ocean://app/', origin: 'ocean://app', parent: null, detached: false };

/** Makes `import 'electron'` give the stand-in to the bundles in `folder`. */
export function installStandIn(folder) {
  return build({
    entryPoints: [join(import.meta.dirname, 'electron-stand-in.ts')],
    outfile: join(folder, 'node_modules/electron/index.js'),
    format: 'cjs',
    platform: 'node',
  });
}

/** Runs a bundled main process until the test ends. Messages cross by structured clone, as in Electron. */
export async function startMain(file, env = {}) {
  const child = fork(file, {
    cwd: dirname(file),
    env: { USER_DATA: await freshFolder(), ...env },
    execArgv: [],
    serialization: 'advanced',
    stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
  });
  let log = '';
  let count = 0;
  child.stderr.on('data', (chunk) => (log += chunk));
  const exited = once(child, 'exit');
  const quit = () => (child.connected && child.disconnect(), exited);
  onTestFinished(quit);

  const replies = new EventEmitter();
  const sent = [];
  child.on('message', (message) => replies.emit(message.id, message));
  const [{ value: window }] = await Promise.race([
    once(replies, 'ready'),
    exited.then(() => Promise.reject(new Error(`The main process ended. ${log}`))),
  ]);
  async function send(command, ...args) {
    const id = String(count++);
    if (child.connected) child.send({ id, command, args });
    const [{ value, error }] = await once(replies, id);
    if (error) throw new Error(error);
    sent.push(value);
    return value;
  }
  return { window, send, sent, quit, log: () => log, unanswered: () => replies.eventNames().filter(Number).length };
}

/** The page's side of a bridge, with `invoke` for `ipcRenderer.invoke`. */
export function pageOver(invoke) {
  exposeBridge({ exposeInMainWorld: (key, api) => (globalThis[key] = api) }, { invoke });
  try {
    return connectBridge();
  } finally {
    delete globalThis.brackish;
  }
}
