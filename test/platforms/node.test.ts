import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { defineEntity, defineModel, p, parseConnectionString } from 'brackish';
import { open } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { assertSupportedNode } from '../../src/platforms/node/node-version.ts';
import { freshFolder, postgres, providers, sqlite } from '../support/providers.ts';
import { inProcess, rejection } from './node-support.ts';

const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary() } });
const model = defineModel({ entities: [Fish] });

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  test('open takes a connection-string object, and use after close is DATABASE_CLOSED', async () => {
    const db = await open(model, parseConnectionString(await freshDatabase()), { migrate: 'skip' });
    expect(db.provider).toBe(name);
    const em = db.em();
    expect(await em.execute('select 1 as a')).toEqual([{ a: 1 }]);
    await db.close();
    expect((await rejection(em.findAll(Fish))).code).toBe('DATABASE_CLOSED');
  });
});

test.each([
  { missing: 'pg', needs: postgres, other: sqlite },
  { missing: 'better-sqlite3', needs: sqlite, other: postgres },
])('without $missing, its provider is DRIVER_MISSING and the other opens', async ({ missing, needs, other }) => {
  const entry = (path: string): string => JSON.stringify(new URL(`../../src/${path}`, import.meta.url).href);
  const output = await inProcess(`
    import { registerHooks } from 'node:module';
    registerHooks({
      resolve: (name, context, next) => next(name, name === '${missing}' ? { parentURL: 'file:///' } : context),
    });
    const { defineEntity, defineModel, p } = await import(${entry('index.ts')});
    const { open } = await import(${entry('platforms/node.ts')});
    const entities = [defineEntity({ name: 'Fish', properties: { id: p.integer().primary() } })];
    for (const connection of ${JSON.stringify([await needs.freshDatabase(), await other.freshDatabase()])}) {
      await open(defineModel({ entities }), connection, { migrate: 'skip' }).then(
        () => console.log('opened'),
        (error) => console.log(error.code, error.message),
      );
    }`);
  expect(output).toMatch(new RegExp(`^DRIVER_MISSING .*npm install ${missing}.*\\nopened$`));
});

test('bad arguments are refused before anything is created', async () => {
  const folder = await freshFolder();
  const file = join(folder, 'a.db');
  const untyped = open as (...args: unknown[]) => Promise<unknown>;
  for (const [args, code, words] of [
    [[model, undefined], 'CONNECTION_STRING_INVALID', 'environment variable'],
    [[model, { path: file }], 'CONNECTION_STRING_INVALID', 'an object'],
    [['postgres://u:hunter2@h/d', model], 'INVALID_ARGUMENT', 'a string, not a model'],
    [[{ entities: [Fish] }, file], 'INVALID_ARGUMENT', 'defineModel'],
    [[model, file, 'verify'], 'INVALID_ARGUMENT', 'options'],
    [[model, file, { migrate: 'lastest' }], 'INVALID_ARGUMENT', 'migrate'],
    [[model, file, { lockTimeoutMs: 0 }], 'INVALID_ARGUMENT', 'lockTimeoutMs'],
    [[model, file, { password: ['hunter2'] }], 'INVALID_ARGUMENT', 'password'],
    [[model, file, { createDatabase: 'false' }], 'INVALID_ARGUMENT', 'createDatabase'],
  ] as const) {
    const error = await rejection(untyped(...args));
    expect(error.code).toBe(code);
    expect(error.message).toContain(words);
    expect(error.message).not.toContain('hunter2');
  }
  expect(readdirSync(folder)).toEqual([]);
});

test('Node is supported from 22.17', () => {
  for (const version of ['20.19.0', '22.16.9']) expect(() => assertSupportedNode(version)).toThrow(`Node ${version}`);
  for (const version of ['22.17.0', '24.0.0']) assertSupportedNode(version);
});
