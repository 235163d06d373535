import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { open } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { Fish, Habitat, model } from '../../src/ocean/index.ts';
import { freshFolder, providers } from '../support/providers.ts';

describe.each(providers)('$name', ({ freshDatabase }) => {
  test('a fish needs only a name and a length', async () => {
    await using db = await open(model, await freshDatabase());
    await db.em().insert(Fish, { name: 'Cod', length: 1 });
    expect(await db.em().findAll(Fish)).toMatchObject([{ id: 1, name: 'Cod', length: 1, habitat: null }]);
  });

  test('a weight and a sighting come back exactly', async () => {
    await using db = await open(model, await freshDatabase());
    const values = { name: 'Tuna', length: 3, weight: '680.100', sightedAt: new Date('2024-02-29T23:59:59.123Z') };
    const em = db.em();
    em.create(Fish, values);
    await em.flush();
    expect(await db.em().findAll(Fish)).toMatchObject([values]);
  });

  test('a habitat needs only a name', async () => {
    await using db = await open(model, await freshDatabase());
    await db.em().insert(Habitat, { name: 'Reef' });
    expect(await db.em().findAll(Habitat)).toMatchObject([{ name: 'Reef', depth: null }]);
  });

  test('fish outlive the migration that rebuilds their habitats, down and up, and get their sort keys', async () => {
    await using db = await open(model, await freshDatabase());
    const em = db.em();
    const fish = ['Zander', 'Éperlan', 'anchovy'].map((name) => ({ name, length: 1 }));
    em.create(Habitat, { name: 'Reef', fish });
    await em.flush();

    const [first] = await db.migrations.status();
    await db.migrations.down({ to: first!.name });
    await db.migrations.up();
    expect(await db.em().findAll(Fish, { populate: ['habitat'], orderBy: { nameKey: 'asc' } })).toMatchObject(
      ['anchovy', 'eperlan', 'zander'].map((nameKey) => ({ nameKey, habitat: { name: 'Reef' } })),
    );
    await expect(db.em().insert(Habitat, { name: 'Sky', depth: -1 })).rejects.toMatchObject({
      code: 'CHECK_VIOLATION',
    });
  });

  test('deleting a habitat deletes its fish and no others', async () => {
    await using db = await open(model, await freshDatabase());
    const em = db.em();
    em.create(Habitat, { name: 'Reef', fish: [{ name: 'Moray', length: 2 }] });
    em.create(Habitat, { name: 'Trench', fish: [{ name: 'Oarfish', length: 8 }] });
    await em.flush();

    await db.em().nativeDelete(Habitat, { name: 'Reef' });
    expect(await db.em().findAll(Fish, { populate: ['habitat'] })).toMatchObject([
      { name: 'Oarfish', habitat: { name: 'Trench' } },
    ]);
  });
});

test("Ocean's migrations are up to date with its model", async () => {
  const [checkout, cwd] = [resolve(import.meta.dirname, '../..'), await freshFolder()];
  const files = (): string[] => readdirSync(join(cwd, 'migrations'), { recursive: true, encoding: 'utf8' }).sort();
  cpSync(join(checkout, 'migrations'), join(cwd, 'migrations'), { recursive: true });
  const config = { model: join(checkout, 'src/ocean/model.ts') };
  writeFileSync(join(cwd, 'brackish.config.mjs'), `export default ${JSON.stringify(config)};`);

  const before = files();
  const brackish = ['--conditions=brackish-source', join(checkout, 'src/cli/bin.ts')];
  execFileSync(process.execPath, [...brackish, 'migration:create', 'drift'], { cwd });
  expect(files()).toEqual(before);
});
