import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import Database from 'better-sqlite3';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { PRAGMAS } from '../places.ts';

const SELECT = 'select id, name, length, edible, seen_at as "seenAt" from fish';
const ESCAPES = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

export function openSqlite(file) {
  const database = new Database(file);
  for (const pragma of PRAGMAS) database.pragma(pragma);
  return database;
}

function* copyText(rows) {
  let text = '';
  for (const { id, name, length, edible, seenAt } of rows) {
    const escaped = name.replace(/[\\\t\n\r]/g, (found) => ESCAPES[found]);
    text += `${id}\t${escaped}\t${length}\t${edible ? 't' : 'f'}\t${seenAt.toISOString()}\n`;
    if (text.length < 32_768) continue;
    yield text;
    text = '';
  }
  yield text;
}

function postgres({ url }) {
  const pool = new pg.Pool({ connectionString: url });
  return {
    async insert(rows) {
      const client = await pool.connect();
      const copy = client.query(copyFrom('copy fish (id, name, length, edible, seen_at) from stdin'));
      await pipeline(Readable.from(copyText(rows)), copy);
      client.release();
    },
    lookUp: async (id) => (await pool.query({ name: 'one', text: `${SELECT} where id = $1`, values: [id] })).rows[0],
    read: async () => (await pool.query({ name: 'all', text: `${SELECT} order by id` })).rows,
    empty: () => pool.query('truncate fish, sighting'),
    settle: () => pool.query('vacuum analyze'),
    close: () => pool.end(),
  };
}

function sqlite({ file }) {
  const database = openSqlite(file);
  const insert = database.prepare('insert into fish (id, name, length, edible, seen_at) values (?, ?, ?, ?, ?)');
  const [one, all] = ['where id = ?', 'order by id'].map((rest) => database.prepare(`${SELECT} ${rest}`).raw());
  const fishOf = (row) => ({
    id: row[0],
    name: row[1],
    length: row[2],
    edible: row[3] === 1,
    seenAt: new Date(row[4]),
  });
  return {
    insert: database.transaction((rows) => {
      for (const row of rows) insert.run(row.id, row.name, row.length, row.edible ? 1 : 0, row.seenAt.getTime());
    }),
    lookUp: (id) => fishOf(one.get(id)),
    read: () => all.all().map(fishOf),
    empty: () => database.exec('delete from sighting; delete from fish; pragma wal_checkpoint(truncate)'),
    settle: () => database.exec('pragma wal_checkpoint(truncate)'),
    close: () => database.close(),
  };
}

export const raw = (place) => ({ name: 'raw', ...{ postgres, sqlite }[place.provider](place) });
