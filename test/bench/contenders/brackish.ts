import { param } from 'brackish';
import { open } from 'brackish/node';
import { fishStatements } from '../migrations.ts';
import { fishModel } from '../model.ts';

/** Also makes the tables, which all the contenders share. */
export async function brackish({ url }) {
  const { model, Fish, Sighting } = fishModel(fishStatements());
  const db = await open(model, url);
  const one = db.prepare(Fish, { where: { id: param('id') } });
  const all = db.prepare(Fish, { orderBy: { id: 'asc' } });
  return {
    name: 'Brackish',
    Fish,
    Sighting,
    em: () => db.em(),
    insert: (rows) => db.em().bulkInsert(Fish, rows),
    lookUp: (id) => one.one({ id }),
    read: () => all.all(),
    close: () => db.close(),
  };
}
