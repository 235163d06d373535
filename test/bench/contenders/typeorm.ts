import { DataSource, EntitySchema } from 'typeorm';
import { PRAGMAS } from '../places.ts';

const MILLISECONDS = { to: (date) => date?.getTime(), from: (time) => new Date(time) };

export async function typeorm({ provider, url, file }) {
  const { seenAt, options } = {
    postgres: { seenAt: { type: 'timestamptz' }, options: { type: 'postgres', url } },
    sqlite: {
      seenAt: { type: 'integer', transformer: MILLISECONDS },
      options: {
        type: 'better-sqlite3',
        database: file,
        prepareDatabase: (database) => PRAGMAS.forEach((pragma) => database.pragma(pragma)),
      },
    },
  }[provider];
  const Fish = new EntitySchema({
    name: 'fish',
    columns: {
      id: { type: 'integer', primary: true },
      name: { type: 'varchar' },
      length: { type: 'double precision' },
      edible: { type: 'boolean' },
      seenAt: { name: 'seen_at', ...seenAt },
    },
  });
  const source = await new DataSource({ ...options, entities: [Fish] }).initialize();
  const repository = source.getRepository(Fish);
  return {
    name: 'TypeORM',
    insert: (rows) =>
      source.transaction(async (manager) => {
        for (let start = 0; start < rows.length; start += 500) {
          const insert = manager.createQueryBuilder().insert().into(Fish).updateEntity(false).callListeners(false);
          await insert.values(rows.slice(start, start + 500)).execute();
        }
      }),
    lookUp: (id) => repository.createQueryBuilder('f').where('f.id = :id', { id }).getOne(),
    read: () => repository.find({ order: { id: 'ASC' } }),
    close: () => source.destroy(),
  };
}
