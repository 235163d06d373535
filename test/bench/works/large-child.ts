// Times each way to read, watch and write one kind of large value. large.ts bundles it, and runs it with no JIT.
import assert from 'node:assert/strict';
import { randomFillSync } from 'node:crypto';
import Sqlite from 'better-sqlite3';
import { defineModel, Migration } from 'brackish';
import { openMobile } from '../../../src/platforms/mobile/open.ts';
import { interleave, timed } from '../measure.ts';
import { entities, Entry } from './large-model.ts';

const SIZE = 3_000_000;
const { kind, file, statements } = JSON.parse(process.argv[2]);

let made = 0;
const photo = () => randomFillSync(new Uint8Array(SIZE));
/** A change at the very end, which a comparison finds last. */
const retouch = (bytes) => bytes[SIZE - 1]++;
const KINDS = {
  photo: { make: () => ({ photo: photo() }), change: (entry) => retouch(entry.photo) },
  'three photos': { count: 3, make: () => ({ blob: photo() }), change: (entry) => retouch(entry.blob) },
  'photo in an embeddable': {
    make: () => ({ cover: { image: photo() } }),
    change: ({ cover }) => retouch(cover.image),
  },
  text: {
    make: () => ({ text: flat(`It's a fish, né? 🐟${++made % 10}\n`.repeat(SIZE / 24)) }),
    change: (entry) => (entry.text = flat(`${entry.text.slice(0, -1)}!`)),
  },
  'JSON document': {
    make: () => ({
      document: Array.from({ length: 10_000 }, (_, at) => ({ at, note: `fish${++made % 7}`.repeat(56) })),
    }),
    change: ({ document }) => document.at(-1).at++,
  },
};
const { count = 1, make, change } = KINDS[kind];

/** V8 joins a string's pieces at its first use, which is not to be timed. */
function flat(text) {
  return JSON.parse(JSON.stringify(text));
}

/** As `op-sqlite` does, it gives rows as arrays and a blob as an `ArrayBuffer`. */
async function connect(path, { readOnly }) {
  const sqlite = new Sqlite(path, { readonly: readOnly });
  const plain = (value) => (value instanceof Uint8Array ? new Uint8Array(value).buffer : value);
  return {
    async run(sql, values) {
      const statement = sqlite.prepare(sql);
      if (!statement.reader) return { columns: [], rows: [], changes: statement.run(values).changes };
      const rows = statement.raw().all(values);
      return {
        columns: statement.columns().map(({ name }) => name),
        rows: rows.map((row) => row.map(plain)),
        changes: 0,
      };
    },
    close: async () => void sqlite.close(),
  };
}

class Init extends Migration {
  override up() {
    for (const sql of statements) this.addSql(sql);
  }
}
const model = defineModel({ entities, sqlite: { migrations: [{ name: '20260101000000_init', class: Init }] } });
const db = await openMobile(() => ({ connect }), model, `sqlite:${file}`, {});
const prepared = db.prepare(Entry, { orderBy: { id: 'asc' } });

const read = (em = db.em()) => em.findAll(Entry, { orderBy: { id: 'asc' } });
const valuesOf = (entries) =>
  entries.map(({ photo, blob, text, document, cover }) => {
    const value = photo ?? blob ?? text ?? document ?? cover.image;
    return value instanceof Uint8Array ? new Uint8Array(value) : value;
  });
const holds = (rows) => (entries) => assert.deepEqual(valuesOf(entries), valuesOf(rows));
const stores = (rows) => async () => holds(rows)(await read());

/** Gives the time from a watch's start to its first result. */
function watched(query, rows) {
  let stop;
  const first = () => new Promise((resolve, onError) => (stop = db.watch(query, resolve, { onError })));
  return timed(first, holds(rows)).finally(() => stop());
}

async function flushed(prepare) {
  const em = db.em();
  const entries = await read(em);
  for (const entry of entries) prepare(entry, em);
  return timed(() => em.flush(), stores(entries));
}

const ON_EMPTY = {
  bulkInsert: (rows) => db.em().bulkInsert(Entry, rows),
  insert: (rows) => db.em().insertMany(Entry, rows),
  upsert: (rows) => db.em().upsertMany(Entry, rows),
  'flush of a new row'(rows) {
    const em = db.em();
    for (const row of rows) em.create(Entry, row);
    return em.flush();
  },
};
const ON_FILLED = {
  read: (rows) => timed(read, holds(rows)),
  'prepared read': (rows) => timed(() => prepared.all(), holds(rows)),
  watch: (rows) => watched(read, rows),
  'watch of a prepared query': (rows) => watched((em) => prepared.all({}, { em }), rows),
  'flush of another value': () => flushed((entry, em) => em.assign(entry, make())),
  'flush of a change at the end': () => flushed(change),
  'flush of no change': () => flushed(() => {}),
  nativeUpdate() {
    const rows = newRows();
    return timed(async () => {
      for (const { id, ...values } of rows) await db.em().nativeUpdate(Entry, id, values);
    }, stores(rows));
  },
};

const newRows = () => Array.from({ length: count }, (_, at) => ({ id: at + 1, ...make() }));
const works = Object.keys({ ...ON_EMPTY, ...ON_FILLED }).map((name) => ({ name }));
const times = await interleave(works, { rounds: 7 }, async ({ name }) => {
  const rows = newRows();
  await db.em().nativeDelete(Entry, {});
  if (name in ON_FILLED) await ON_EMPTY.bulkInsert(rows);
  // So that no work pays for moving the log of those before it.
  await db.em().execute('pragma wal_checkpoint(truncate)');
  return name in ON_FILLED ? ON_FILLED[name](rows) : timed(() => ON_EMPTY[name](rows), stores(rows));
});
await db.close();
console.log(JSON.stringify(times));
