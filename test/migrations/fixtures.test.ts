import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineModel, p, wrap } from 'brackish';
import { open } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { readSnapshot, snapshotPath } from '../../src/cli/files/snapshot.ts';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { describedSchema } from '../../src/schema/diff/described-schema.ts';
import { planMigrations } from '../../src/schema/diff/plan.ts';
import * as ocean from '../../src/ocean/index.ts';
import { entities } from '../fixtures/format-1/entities.ts';
import { model, Specimen, Tank } from '../fixtures/format-1/model.ts';
import { FISH, HABITATS, ORDERED, OTHERS, SPECIMENS, TANK } from '../fixtures/format-1/rows.ts';
import { queryServer } from '../support/providers-server.ts';
import { providers } from '../support/providers.ts';
import { sql } from './support.ts';

const FOLDER = join(import.meta.dirname, '../fixtures/format-1');
const BY_ID = { orderBy: { id: 'asc' } } as const;
const ids = (rows: { id: number }[]): number[] => rows.map(({ id }) => id);

describe.each(providers)('format version 1 on $name', ({ name: provider, freshDatabase }) => {
  async function copyOf(name: string): Promise<string> {
    const url = await freshDatabase();
    // The dump goes as one text, which the server has read before the dump's own `set` runs.
    const loader = `${url}${url.includes('?') ? '&' : '?'}options=-c%20standard_conforming_strings%3Don`;
    if (provider === 'sqlite') copyFileSync(join(FOLDER, `${name}.sqlite3`), url.slice('sqlite:'.length));
    else await queryServer(loader, readFileSync(join(FOLDER, `${name}.sql`), 'utf8'));
    return url;
  }

  test('Ocean migrates from its first migration with all its rows, keys and counters', async () => {
    await using db = await open(ocean.model, await copyOf('ocean'));
    expect(new Set((await db.migrations.status()).map(({ state }) => state))).toEqual(new Set(['applied']));
    expect(await db.em().findAll(ocean.Habitat, BY_ID)).toMatchObject(HABITATS);
    const fish = await db.em().findAll(ocean.Fish, BY_ID);
    expect(fish.map((one) => ({ ...one, habitat: one.habitat?.id ?? null }))).toMatchObject(FISH);
    expect(ids(await db.em().findAll(ocean.Fish, { orderBy: { nameKey: 'asc' } }))).toEqual([3, 2, 1]);

    expect(await db.em().insert(ocean.Habitat, { name: 'Lagoon' })).toBe(4);
    expect(await db.em().insert(ocean.Fish, { name: 'Cod', length: 1 })).toBe(5);
    await db.em().nativeDelete(ocean.Habitat, { id: 1 });
    expect(ids(await db.em().findAll(ocean.Fish, BY_ID))).toEqual([2, 3, 5]);
  });

  test('every value is read, found and ordered', async () => {
    await using db = await open(model, await copyOf('every-type'), { migrate: 'verify' });
    expect(await db.em().findAll(Specimen, BY_ID)).toMatchObject(SPECIMENS);
    const found = async (where: object, orderBy: object = { id: 'asc' }): Promise<number[]> =>
      ids(await db.em().find(Specimen, where, { orderBy }));

    for (const [name, values] of Object.entries(ORDERED)) {
      for (const [row, value] of values.entries()) expect(await found({ [name]: value }), name).toEqual([row + 1]);
      expect(await found({ [name]: { $gt: values[0] } }, { [name]: 'desc' }), name).toEqual([3, 2]);
      expect(await found({ [name]: null }), name).toEqual([4]);
    }
    for (const where of [
      { diet: OTHERS.diet[1], level: 2, flag: true },
      { tags: { $contains: ['"{}\\'] } },
      { bigs: { $eq: OTHERS.bigs[1] }, instants: { $eq: OTHERS.instants[1] } },
      { inline: { city: 'Å' }, object: OTHERS.object[1] },
      { textKey: { $like: 'eclair%' } },
    ]) {
      expect(await found(where)).toEqual([2]);
    }
    expect(await found({ doc: { b: { $contains: [1.5] } }, tank: TANK, visits: TANK })).toEqual([1]);
  });

  test("today's writes store just what is there, and meet its keys", async () => {
    await using db = await open(model, await copyOf('every-type'));
    const table = { postgres: 'frozen.specimen', sqlite: 'frozen_specimen' }[provider];
    const stored = () => db.em().execute(`select *, cast(big as text) as big from ${table} where id > 1 order by id`);
    const before = await stored();
    await expect(db.em().insert(Specimen, { short: 'Z' })).rejects.toMatchObject({ code: 'UNIQUE_VIOLATION' });

    await db.em().nativeDelete(Specimen, { id: { $gt: 1 } });
    const em = db.em();
    for (const values of SPECIMENS.slice(1)) em.create(Specimen, { ...values });
    await em.flush();
    expect(await stored()).toEqual(before);

    expect(await db.em().insert(Specimen, { text: 'new' })).toBeGreaterThan(5);
    await db.em().nativeDelete(Tank, { code: TANK });
    const first = await db.em().findOneOrFail(Specimen, 1, { populate: ['visits'] });
    expect(wrap(first).toObject()).toMatchObject({ tank: null, visits: [] });
  });

  test('its snapshot still describes the model, and a migration generated on top of it keeps every value', async () => {
    const { options, migrations } = mappingOf(model, provider);
    const before = readSnapshot(
      snapshotPath(join(FOLDER, 'migrations', provider), migrations[0]!.name),
      provider,
    ).schema;
    const plan = (later: typeof model) =>
      planMigrations([{ provider, before, after: describedSchema(mappingOf(later, provider)) }])[0]!;
    expect(plan(model).up).toEqual([]);

    const later = entities({ age: p.integer().default(1).check('age > 0') });
    const changed = { ...options, entities: Object.values(later) };
    const statements = plan(defineModel(changed)).up.map((statement) => [statement].flat().join('\n'));
    const own = { ...options[provider], migrations: [...migrations, sql('99990101000000_later', statements)] };
    await using db = await open(defineModel({ ...changed, [provider]: own }), await copyOf('every-type'));
    expect(await db.em().findAll(later.Specimen, BY_ID)).toMatchObject(SPECIMENS.map((row) => ({ ...row, age: 1 })));
    expect(await db.em().count(later.Specimen, { visits: TANK })).toBe(1);
  });
});
