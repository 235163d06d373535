import { defineEntity, foldText, p, sortKey } from 'brackish';
import { describe, expect, test } from 'vitest';
import { foldTable } from '../../src/values/fold.ts';
import { providers } from '../support/providers.ts';
import { Evolving } from './databases.ts';

const fishWith = (properties) => ({
  entities: [
    defineEntity({ name: 'Fish', properties: { id: p.integer().primary(), rest: p.text().nullable(), ...properties } }),
  ],
});

describe.each(providers)('$name', (provider) => {
  test('a new sort key is filled as foldText would fill it', async () => {
    const letters = Array.from(foldTable().keys())
      .join('')
      .match(/.{1,200}/gs);
    const texts = [...letters, 'Plain', '', '魚 🐟 É', 'ß'.repeat(300), 'X'.repeat(501)];
    const values = texts.map((text) => `('${text}')`).join(', ');
    const database = await Evolving.start(provider, fishWith({}), `insert into fish (rest) values ${values}, (null)`);
    await database.migrate(fishWith({ done: sortKey('rest').index() }));
    const rows = await database.query('select done from fish order by id');
    expect(rows.map(({ done }) => done)).toEqual([...texts.map(foldText), null]);
  });
});
