import { eq, sql } from 'drizzle-orm';
import { drizzle as overSqlite } from 'drizzle-orm/better-sqlite3';
import { drizzle as overPostgres } from 'drizzle-orm/node-postgres';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import { openSqlite } from './raw.ts';

function postgres({ url }) {
  const db = overPostgres(url);
  const fish = pg.pgTable('fish', {
    id: pg.integer().primaryKey(),
    name: pg.varchar().notNull(),
    length: pg.doublePrecision().notNull(),
    edible: pg.boolean().notNull(),
    seenAt: pg.timestamp('seen_at', { withTimezone: true }).notNull(),
  });
  const one = db
    .select()
    .from(fish)
    .where(eq(fish.id, sql.placeholder('id')))
    .prepare('one');
  const all = db.select().from(fish).orderBy(fish.id).prepare('all');
  return {
    // Drizzle has no COPY. Its fastest insert is a prepared statement of many rows, which spares it building the SQL.
    insert: (rows) =>
      db.transaction(async (tx) => {
        const size = 500;
        const names = Array.from({ length: size }, (_, at) => Object.keys(rows[0]).map((key) => [key, `${key}${at}`]));
        const values = names.map((row) => Object.fromEntries(row.map(([key, name]) => [key, sql.placeholder(name)])));
        const insert = tx.insert(fish).values(values).prepare('insert');
        const args = {};
        for (let start = 0; start < rows.length; start += size) {
          for (let at = 0; at < size; at++) for (const [key, name] of names[at]) args[name] = rows[start + at][key];
          await insert.execute(args);
        }
      }),
    lookUp: async (id) => (await one.execute({ id }))[0],
    read: () => all.execute(),
    close: () => db.$client.end(),
  };
}

function sqlite({ file }) {
  const db = overSqlite(openSqlite(file));
  const columns = {
    id: lite.integer().primaryKey(),
    name: lite.text().notNull(),
    length: lite.real().notNull(),
    edible: lite.integer({ mode: 'boolean' }).notNull(),
    seenAt: lite.integer('seen_at', { mode: 'timestamp_ms' }).notNull(),
  };
  const fish = lite.sqliteTable('fish', columns);
  const placeholders = Object.fromEntries(Object.keys(columns).map((key) => [key, sql.placeholder(key)]));
  const insert = db.insert(fish).values(placeholders).prepare();
  const one = db
    .select()
    .from(fish)
    .where(eq(fish.id, sql.placeholder('id')))
    .prepare();
  const all = db.select().from(fish).orderBy(fish.id).prepare();
  return {
    insert: (rows) => db.transaction(() => rows.forEach((row) => insert.run(row))),
    lookUp: (id) => one.get({ id }),
    read: () => all.all(),
    close: () => db.$client.close(),
  };
}

export const drizzle = (place) => ({ name: 'Drizzle', ...{ postgres, sqlite }[place.provider](place) });
