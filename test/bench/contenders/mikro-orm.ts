import * as core from '@mikro-orm/core';
import { MikroORM as OverPostgres } from '@mikro-orm/postgresql';
import { MikroORM as OverSqlite } from '@mikro-orm/sqlite';
import { entitiesOf } from '../fish.ts';
import { PRAGMAS } from '../places.ts';

export async function initMikroOrm({ provider, url, file }, options) {
  if (provider === 'postgres') return OverPostgres.init({ ...options, clientUrl: url });
  const orm = await OverSqlite.init({ ...options, dbName: file });
  for (const pragma of PRAGMAS) await orm.em.getConnection().execute(`pragma ${pragma}`);
  return orm;
}

export async function mikroOrm(place) {
  const { Fish, Sighting } = entitiesOf(core);
  const orm = await initMikroOrm(place, { entities: [Fish, Sighting] });
  const em = () => orm.em.fork();
  return {
    name: 'MikroORM',
    Fish,
    Sighting,
    em,
    insert: (rows) =>
      em().transactional(async (inner) => {
        for (let start = 0; start < rows.length; start += 500)
          await inner.insertMany(Fish, rows.slice(start, start + 500));
      }),
    // A query builder's plain rows are the fastest that MikroORM has.
    lookUp: (id) => em().createQueryBuilder(Fish).where({ id }).execute('get'),
    read: () => em().createQueryBuilder(Fish).orderBy({ id: 'asc' }).execute('all'),
    close: () => orm.close(),
  };
}
