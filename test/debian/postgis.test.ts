import { join } from 'node:path';
import { Type } from '@mikro-orm/core';
import { BasePostgreSqlPlatform } from '@mikro-orm/sql';
import { defineEntity, p } from 'brackish';
import { copy, open } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { Project } from '../cli/projects.ts';
import { query } from '../schema/databases.ts';
import { examplesOf } from '../support/examples.ts';
import { providers } from '../support/providers.ts';
import { migratedModel } from '../support/spec.ts';

async function withPostgis({ name, freshDatabase }) {
  const connection = await freshDatabase();
  if (name === 'postgres') await query(connection, 'create extension postgis');
  return connection;
}

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  test('the manual’s PostGIS point is stored, changed and found', async () => {
    const project = await Project.with({
      'package.json': { type: 'module' },
      'place.ts': examplesOf('docs/custom-types.md')[0],
    });
    const { Place, Point, options, placesWithin } = await import(join(project.folder, 'place.ts'));
    const model = migratedModel({ ...options, postgres: {} });
    const connection = await withPostgis({ name, freshDatabase });
    await using db = await open(model, connection);

    const amsterdam = new Point(4.9, 52.37);
    const lima = new Point(-77.04, 0.1 + 0.2);
    await db.transaction((em) => {
      em.create(Place, { name: 'Amsterdam', location: amsterdam });
      em.create(Place, { name: 'Lima', location: new Point(0, 0) });
      em.create(Place, { name: 'Nowhere', location: null });
    });
    await db.transaction(async (em) => {
      for (const place of await em.findAll(Place)) {
        if (place.name === 'Lima') Object.assign(place.location, lima);
        place.name += '!';
      }
    });
    await db.em().upsert(Place, { id: 9, name: 'Texel', location: new Point(1e-7, 53) });
    await db.em().bulkInsert(Place, [{ name: 'Urk', location: new Point(5.6, 52.66) }]);

    const all = await db.em().findAll(Place, { orderBy: { name: 'asc' } });
    expect(all.map(({ location }) => location)).toEqual([
      amsterdam,
      lima,
      null,
      new Point(1e-7, 53),
      new Point(5.6, 52.66),
    ]);
    expect((await db.em().findOneOrFail(Place, { location: amsterdam })).name).toBe('Amsterdam!');
    const dutch = await placesWithin(db.em(), new Point(3, 50), new Point(8, 54));
    expect(dutch.map((place) => place.name)).toEqual(['Amsterdam!', 'Urk']);

    await using other = await open(model, await withPostgis(providers.find((provider) => provider.name !== name)));
    await copy(db, other);
    expect(await other.em().findOneOrFail(Place, { location: lima })).toMatchObject({ name: 'Lima!', location: lima });

    if (name !== 'postgres') return;
    expect(await query(connection, 'select ST_AsEWKT(location) as point from place where id = 1')).toEqual([
      { point: 'SRID=4326;POINT(4.9 52.37)' },
    ]);
    const [{ indexdef }] = await query(connection, `select indexdef from pg_indexes where indexname ~ 'by_location'`);
    expect(indexdef).toContain('USING gist');
  });

  test('a type may convert a geometry in SQL', async () => {
    const onPostgres = (call) => (sql, platform) => (platform instanceof BasePostgreSqlPlatform ? call(sql) : sql);
    class Shape extends Type {
      override getColumnType = () => 'geometry';
      override convertToDatabaseValueSQL = onPostgres((sql) => `ST_GeomFromText(${sql})`);
      override convertToJSValueSQL = onPostgres((sql) => `ST_AsText(${sql})`);
    }
    const Zone = defineEntity({ name: 'Zone', properties: { id: p.integer().primary(), shape: p.type(Shape) } });
    const sqlite = { overrides: { Zone: { properties: { shape: { columnType: 'text' } } } } };
    await using db = await open(
      migratedModel({ entities: [Zone], sqlite }),
      await withPostgis({ name, freshDatabase }),
    );
    await db.transaction((em) => ['POINT(1 2)', 'POINT(3 4)'].map((shape) => em.create(Zone, { shape })));
    await db.transaction(async (em) => {
      for (const zone of await em.findAll(Zone)) zone.shape = zone.shape.replace(')', '.5)');
    });
    expect(await db.em().find(Zone, { shape: 'POINT(3 4.5)' })).toMatchObject([{ id: 2, shape: 'POINT(3 4.5)' }]);
  });
});
