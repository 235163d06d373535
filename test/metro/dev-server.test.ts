import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { env, mobileApp } from './new-app.ts';

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

test('`expo start` isolates the front page and every other, as expo-sqlite needs', { timeout: 300_000 }, async () => {
  const port = await freePort();
  const expo = spawn(
    process.execPath,
    [join(mobileApp, 'node_modules/expo/bin/cli'), 'start', '--localhost', '--port', String(port)],
    { cwd: mobileApp, env: { ...env, CI: '1' } },
  );
  onTestFinished(() => void expo.kill());
  await new Promise((ready, fail) => {
    let output = '';
    expo.stderr.on('data', (text) => (output += text));
    expo.stdout.on('data', (text) => (output += text).includes('Waiting on') && ready(output));
    expo.on('exit', () => fail(new Error(output)));
  });

  for (const path of ['/', '/?search=cod', '/fish/7']) {
    const { headers } = await fetch(`http://localhost:${port}${path}`);
    expect(Object.fromEntries(headers), path).toMatchObject({
      'content-type': 'text/html',
      'cross-origin-opener-policy': 'same-origin',
      'cross-origin-embedder-policy': 'credentialless',
    });
  }
});
