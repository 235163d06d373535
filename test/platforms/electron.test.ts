import { EventEmitter } from 'node:events';
import { format, pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { BrackishError, isBrackishError, wrap } from 'brackish';
import { connectBridge, serveBridge, watchQuery } from 'brackish/electron';
import { open } from 'brackish/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Fish, Habitat, model } from '../../src/ocean/index.ts';
import { postgres, providers } from '../support/providers.ts';
import { failure, useDatabase } from '../support/spec.ts';
import { APP_FRAME, pageOver } from './electron-support.ts';

const soon = (read) => expect.poll(read, { timeout: 20_000 });
// For a watch that is still running when the test stops the bridge.
const ignore = () => {};

function serve(api, allow = ['ocean://app']) {
  let handler;
  const [logged, sent] = [[], []];
  const ipcMain = { handle: (_, given) => (handler = given), removeHandler: () => (handler = undefined) };
  const stop = serveBridge(ipcMain, api, { allow, onError: (error) => logged.push(error) });
  onTestFinished(stop);
  function page(senderFrame = APP_FRAME, sender = new EventEmitter()) {
    let isGone = false;
    const request = async (message) => {
      const reply = structuredClone(await handler({ sender, senderFrame }, structuredClone(message)));
      sent.push(reply);
      return isGone ? new Promise(() => {}) : reply;
    };
    const leave = (event) => ((isGone = true), sender.emit(event));
    return { ...pageOver((_, message) => request(message)), request, sender, leave };
  }
  return { page, stop, logged, sent };
}

/** A watch that the test feeds, and whose listeners it can count. */
function ticker() {
  const ticks = new EventEmitter();
  const watch = (onResult) => {
    ticks.on('tick', onResult);
    onResult(0);
    return () => ticks.off('tick', onResult);
  };
  return {
    watches: { ticks: () => watch },
    tick: (value) => ticks.emit('tick', value),
    running: () => ticks.listenerCount('tick'),
  };
}

describe.each(providers)('$name', (provider) => {
  const ocean = useDatabase({ ...provider, open }, model);

  test('a watch gives each window its own results, until it is stopped', async () => {
    const { page } = serve({
      calls: { add: (length) => ocean.em().insert(Fish, { name: 'Eel', length }) },
      watches: { count: (length) => watchQuery(ocean.db, (em) => em.count(Fish, { length })) },
    });
    const [one, two, short, long] = [page(), page(), [], []];
    const stop = one.watches.count(1)((count) => short.push(count));
    two.watches.count(9)((count) => long.push(count), ignore);
    await soon(() => [short, long]).toEqual([[0], [0]]);
    await two.calls.add(1);
    await soon(() => short).toEqual([0, 1]);
    stop();
    await two.calls.add(9);
    await soon(() => long.at(-1)).toBe(1);
    expect([short, one.sender.eventNames()]).toEqual([[0, 1], []]);
  });

  test('an error keeps its code and its subject, and its SQL stays in the main process', async () => {
    const { page, sent, logged } = serve({
      calls: {
        add: (name) => ocean.em().insert(Habitat, { name }),
        broken: () => ocean.em().execute('select * from secret_table'),
      },
      watches: { broken: () => watchQuery(ocean.db, (em) => em.execute('select * from secret_table')) },
    });
    const { calls, watches } = page();
    await calls.add('Reef');
    const error = await failure(calls.add('Reef'), 'UNIQUE_VIOLATION');
    expect([isBrackishError(error), error.entity, error.properties]).toEqual([true, 'Habitat', ['name']]);
    expect((await failure(calls.add(7), 'INVALID_VALUE')).message).toContain('Habitat.name');
    await failure(calls.broken(), 'SCHEMA_MISMATCH');
    await failure(new Promise((_, reject) => watches.broken()(() => {}, reject)), 'SCHEMA_MISMATCH');
    expect(inspect(sent, { depth: null })).not.toMatch(/secret_table|select|insert|stack|cause|Reef/i);
    expect(logged[1].message).toContain('secret_table');
  });

  test('entities and collections are refused by their path, and their plain form crosses', async () => {
    await ocean.em().insert(Habitat, { name: 'Reef' });
    const reef = (em = ocean.em()) => em.findOneOrFail(Habitat, { name: 'Reef' });
    const { calls, watches } = serve({
      calls: {
        nested: async () => ({ all: [await reef()] }),
        spread: async () => ({ ...(await reef()) }),
        plain: async () => wrap(await reef()).toObject(),
      },
      watches: { reef: () => watchQuery(ocean.db, reef) },
    }).page();
    expect((await failure(calls.nested(), 'INVALID_VALUE')).message).toContain('nested().all[0] is an entity');
    expect((await failure(calls.spread(), 'INVALID_VALUE')).message).toContain('spread().fish');
    await failure(new Promise((_, reject) => watches.reef()(() => {}, reject)), 'INVALID_VALUE');
    expect(await calls.plain()).toMatchObject({ name: 'Reef' });
  });
});

test('a failed sign-in names neither the host nor the user', async () => {
  const url = Object.assign(new URL(await postgres.freshDatabase()), { username: 'nemo', password: 'hunter2' });
  const { page, sent } = serve({ calls: { open: () => open(model, url.href) } });
  await failure(page().calls.open(), 'AUTHENTICATION_FAILED');
  expect(JSON.stringify(sent)).not.toMatch(new RegExp(`nemo|hunter2|${url.hostname}|${url.port}`));
});

test("an app's error keeps its code, and its message only if it is about the input", async () => {
  const { calls } = serve({
    calls: {
      foreign: () => Promise.reject(Object.assign(new Error('/home/nemo'), { code: 'ENOENT' })),
      nothing: () => Promise.reject(null),
      input: () => Promise.reject(new BrackishError('INVALID_ARGUMENT', 'Too long.')),
    },
  }).page();
  expect((await failure(calls.foreign(), 'ENOENT')).message).not.toContain('nemo');
  await expect(calls.nothing()).rejects.toThrow('failed in the main process');
  expect((await failure(calls.input(), 'INVALID_ARGUMENT')).message).toBe('Too long.');
});

test('plain data crosses exactly, and all else is refused', async () => {
  const circle = {};
  circle.self = circle;
  const { calls } = serve({ calls: { echo: (value) => value, bytes: () => Buffer.from('ab') } }).page();
  const value = { big: 2n ** 63n, at: new Date(5), list: [null, undefined, NaN], bytes: Uint8Array.of(1) };
  expect(await calls.echo(value)).toEqual(value);
  expect((await calls.bytes()).buffer.byteLength).toBe(2);
  for (const bad of [() => {}, Symbol(), circle, new Map(), new Error()])
    await failure(calls.echo(bad), 'INVALID_VALUE');
});

test('only own, named functions can be called', async () => {
  const { calls, watches, request } = serve({ calls: { one: () => 1 }, watches: ticker().watches }).page();
  for (const name of ['constructor', 'toString', '__proto__', 'ticks'])
    await failure(calls[name](), 'INVALID_ARGUMENT');
  await failure(new Promise((_, reject) => watches.one()(() => {}, reject)), 'INVALID_ARGUMENT');
  for (const bad of [null, 'one', { kind: 'call', name: 'one' }, { kind: 'call', name: ['one'], args: [] }]) {
    expect((await request(bad)).error.code).toBe('INVALID_ARGUMENT');
  }
});

test('only the main frame of an allowed page is served', async () => {
  const { page } = serve({ calls: { one: () => 1 } }, ['ocean://app', 'file:///opt/ocean/index.html']);
  const call = (changes) => page(changes && { ...APP_FRAME, ...changes }).calls.one();
  expect(await call({ url: 'ocean://app/fish?page=2' })).toBe(1);
  expect(await call({ url: 'file:///opt/ocean/index.html#top', origin: 'file://' })).toBe(1);
  for (const changes of [
    null,
    { parent: {} },
    { detached: true },
    { origin: 'null' },
    { url: 'about:blank' },
    { url: 'ocean://app.test/', origin: 'ocean://app.test' },
    { url: 'file:///opt/ocean/index.html.bak', origin: 'file://' },
  ]) {
    await failure(call(changes), 'PERMISSION_DENIED');
  }
});

test.each([
  [null],
  [[]],
  ['ocean://app'],
  [['*']],
  [['null']],
  [['file://']],
  [['file:///opt/']],
  [['https://a.test/b']],
])('allow: %j is refused', (allow) => failure(() => serve({}, allow), 'INVALID_ARGUMENT'));

describe('a file in allow', () => {
  const call = (entry, url) =>
    serve({ calls: { one: () => 1 } }, [entry])
      .page({ ...APP_FRAME, url, origin: 'file://' })
      .calls.one();

  test.each(['RUNNER~1', 'My App', 'Zoë 魚 🐟', '100%', '5% off', 'C# ?', 'a[1]^|{b}', "it's (x86) & co; a=b+c@d"])(
    'lets in the page that loadFile opens under the folder %s',
    async (folder) => {
      const pathname = `/opt/${folder}/index.html`;
      // What Electron's loadFile asks for, parsed as a browser does.
      const { href } = new URL(format({ protocol: 'file', slashes: true, pathname, hash: 'top' }));
      expect(await call(pathToFileURL(pathname).href, href)).toBe(1);
    },
  );

  test.each([
    ['file:///opt/a~b/index.html', 'file:///opt/a%7eb/index.html'],
    ['file:///opt/%c3%ab/index.html', 'file:///opt/%C3%AB/index.html'],
    ['file:///opt/Zoë App/index.html', 'file:///opt/Zo%C3%AB%20App/index.html'],
    ['file:///opt/%ff/index.html', 'file:///opt/%FF/index.html'],
    ['file:///opt/%2A/index.html', 'file:///opt/*/index.html'],
    ['file:///c:/PROGRA%7E1/index.html', 'file:///C:/PROGRA~1/index.html'],
    ['file://C:\\Ocean\\app/index.html', 'file:///C:/Ocean/app/index.html'],
    ['file://SERVER/share/index.html', 'file://server/share/index.html'],
  ])('%s lets in %s', async (entry, url) => expect(await call(entry, url)).toBe(1));

  test.each([
    ['file:///opt/a/index.html', 'file:///opt/a%2Findex.html'],
    ['file:///opt/a%2Fb/index.html', 'file:///opt/a/b/index.html'],
    ['file:///opt/a%252Fb/index.html', 'file:///opt/a%2Fb/index.html'],
    ['file:///opt/a/index.html', 'file:///opt/a%5Cindex.html'],
    ['file:///opt/a/index.html', 'file:///opt/b/..%2Fa/index.html'],
    ['file:///opt/a/index.html', 'file:///opt/a/index.html/%2E%2E/other.html'],
    ['file:///opt/a/index.html', 'file:///opt/a/index.html%23.html'],
    ['file:///opt/a/index.html', 'file:///opt/a/index.html%3F.html'],
    ['file:///opt/a/index.html', 'file:///opt/a/index.html%00'],
    ['file:///opt/a/index.html', 'file:///opt/A/index.html'],
    ['file:///opt/a/index.html', 'file://server/opt/a/index.html'],
    ['file:///opt/a/index.html', 'file://opt/a/index.html'],
    ['file:///opt/a/index.html', 'blob:file:///opt/a/index.html'],
    ['file:///opt/a/index.html', 'other:///opt/a/index.html'],
    ['file:///opt/a%2520b/index.html', 'file:///opt/a%20b/index.html'],
    ['file:///opt/%25FF/index.html', 'file:///opt/%FF/index.html'],
    ['file:///opt/ë/index.html', 'file:///opt/%EB/index.html'],
    ['file:///C:/a/index.html', 'file:///D:/a/index.html'],
  ])('%s keeps out %s', (entry, url) => failure(call(entry, url), 'PERMISSION_DENIED'));
});

test.each(['did-navigate', 'did-fail-load', 'render-process-gone', 'destroyed'])(
  "%s ends a page's watches and no other's",
  async (event) => {
    const { watches, tick, running } = ticker();
    const { page } = serve({ watches });
    const [leaving, seen] = [page(), []];
    leaving.watches.ticks()(() => {});
    leaving.watches.ticks()(() => {});
    page().watches.ticks()((value) => seen.push(value), ignore);
    await soon(() => seen).toEqual([0]);
    expect(running()).toBe(3);
    leaving.leave(event);
    tick(1);
    await soon(() => seen).toEqual([0, 1]);
    expect([running(), leaving.sender.eventNames()]).toEqual([1, []]);
  },
);

test('a page that outlives a failed load goes on watching, until the bridge stops', async () => {
  const { watches, tick, running } = ticker();
  const { page, stop } = serve({ watches });
  const [staying, seen] = [page(), []];
  const note = (value) => seen.push(value.code ?? value);
  staying.watches.ticks()(note, note);
  await soon(() => seen).toEqual([0]);
  staying.sender.emit('did-fail-load');
  await soon(() => seen).toEqual([0, 0]);
  tick(1);
  await soon(() => seen).toEqual([0, 0, 1]);
  stop();
  await soon(() => seen).toEqual([0, 0, 1, 'CONNECTION_FAILED']);
  expect(running()).toBe(0);
});

test('a page that lags gets only the newest result, and cannot read the watch of another', async () => {
  const { watches, tick } = ticker();
  const { page } = serve({ watches });
  const { request } = page();
  await request({ kind: 'watch', id: 'a', name: 'ticks', args: [] });
  [1, 2, 3].forEach(tick);
  expect(await page().request({ kind: 'next', id: 'a' })).toEqual({ kind: 'ended' });
  expect(await request({ kind: 'next', id: 'a' })).toEqual({ kind: 'result', value: 3 });
});

test('a page with no preload script is told so', async () => {
  expect((await failure(connectBridge, 'CONNECTION_FAILED')).message).toContain('exposeBridge');
});
