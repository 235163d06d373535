import Sqlite from 'better-sqlite3';
import { defineEntity, p } from 'brackish';
import { describe, expect, it } from 'vitest';
import { Evolving } from '../schema/databases.ts';
import { sqlite } from '../support/providers.ts';
import { column, fileOf } from './inspect.ts';
import { migrate, sql } from './support.ts';

const ROWS = [
  "insert into note (slug, body) values ('9', 'gone'), ('7', 'cod'), ('3', 'eel'), ('5', 'ray')",
  "delete from note where body = 'gone'",
];
const FILL = 'insert into words (rowid, body) select rowid, body from note';
const TRIGGER =
  'create trigger fill after insert on note begin insert into words (rowid, body) values (new.rowid, new.body); end';
const EXTERNAL = "fts5 (body, content = 'note')";
const CONTENTLESS = "fts5 (body, content = '')";
const INDEXES = [EXTERNAL, CONTENTLESS, 'fts5 (body)', 'fts4 (content="note", body)', 'fts4 (content="", body)'];
const find = (word: string): string =>
  `select body from note where rowid in (select rowid from words where words match '${word}')`;
const REFUSED = { code: 'MIGRATION_FAILED', message: expect.stringContaining('full-text index "words"') };

function rebuild(columns = 'slug text primary key, body text', values = 'slug, body'): string[] {
  return [
    `create table note__rebuild (${columns})`,
    `insert into note__rebuild (slug, body) select ${values} from note`,
    'drop table note',
    'alter table note__rebuild rename to note',
  ];
}

/** Gives the way to run a second migration. */
async function indexed(using: string, ...more: string[]): Promise<[string, (...up: string[]) => Promise<void>]> {
  const url = await sqlite.freshDatabase();
  const table = 'create table note (slug text primary key, body text, title text)';
  const first = sql('1', [table, ...ROWS, `create virtual table words using ${using}`, FILL, ...more]);
  await migrate(url, [first]);
  return [url, (...up) => migrate(url, [first, sql('2', up)])];
}

describe('a hand-written rebuild', () => {
  it.each(INDEXES)('keeps the row ids for %s', async (using) => {
    const [url, run] = await indexed(using, TRIGGER);
    await run(...rebuild(), "insert into note values ('1', 'gar')");
    for (const word of ['cod', 'eel', 'ray', 'gar']) expect(await column(url, find(word))).toEqual([word]);
  });

  it.each([
    [
      'copies out and back',
      [
        'create table x as select slug, body from note order by slug',
        'drop table note',
        'create table note (slug text primary key, body text)',
        'insert into note select * from x',
        'drop table x',
      ],
    ],
    [
      'renames the table away',
      [
        'alter table note rename to x',
        'create table note (slug text primary key, body text)',
        'insert into note select slug, body from x',
        'drop table x',
      ],
    ],
    ['makes the key the row id', rebuild('slug integer primary key, body text')],
    ['gives the key new values', rebuild(undefined, "slug || 'x', body")],
    ['fills the index itself', [...rebuild(), "insert into words (words) values ('rebuild')"]],
  ])('keeps an index of external content working when it %s', async (_, steps) => {
    const [url, run] = await indexed(EXTERNAL);
    await run(...steps);
    expect(await column(url, find('eel'))).toEqual(['eel']);
  });

  it('fires no trigger that the migration has made again', async () => {
    const [url, run] = await indexed(CONTENTLESS);
    await run(...rebuild(), "create trigger no after update on note begin select raise(abort, 'fired'); end");
    expect(await column(url, find('eel'))).toEqual(['eel']);
    expect(await column(url, "select name from sqlite_master where type = 'trigger'")).toEqual(['no']);
  });

  it('fails when the column that holds the row ids stops holding integers', async () => {
    const index = "create virtual table words using fts5 (body, content = note, content_rowid = 'slug')";
    const [, run] = await indexed(EXTERNAL, 'drop table words', index);
    await expect(run(...rebuild(undefined, "slug || 'x', body"))).rejects.toMatchObject(REFUSED);
  });

  it('indexes converted values, through a view too', async () => {
    const view = 'create view texts as select rowid as n, body from note';
    const [url, run] = await indexed("fts5 (body, content = texts, content_rowid = 'n')", view);
    await run(...rebuild(undefined, "slug, body || 's'"));
    expect(await column(url, find('eels'))).toEqual(['eels']);
  });

  it.each([
    ['row ids', [], rebuild('slug integer primary key, body text')],
    ['values', [TRIGGER], rebuild(undefined, "slug, body || 's'")],
  ])('fails when it changes the %s of a contentless index', async (_, more, steps) => {
    const [, run] = await indexed(CONTENTLESS, ...more);
    await expect(run(...steps)).rejects.toMatchObject(REFUSED);
    await run('drop table words', ...steps, `create virtual table words using ${CONTENTLESS}`, FILL);
  });

  it('needs the module only to fill an index again', async () => {
    const [url, run] = await indexed(EXTERNAL);
    const file = new Sqlite(fileOf(url)).unsafeMode();
    file.exec("pragma writable_schema = on; update sqlite_master set sql = replace(sql, 'fts5', 'fts9')").close();
    await expect(run(...rebuild(undefined, "slug, body || 's'"))).rejects.toMatchObject(REFUSED);
    await run(...rebuild());
    expect(await column(url, 'select rowid from note order by slug')).toEqual([3, 4, 2]);
  });
});

it.each([
  ['alter table note rename to memo'],
  ['alter table note rename to memo; create table note (body text)'],
  ['drop table note'],
  ['alter table note rename column body to text'],
  ['alter table note drop column body'],
  ['alter table note rename body to x; alter table note rename title to body; alter table note rename x to title'],
])('an index of external content fails this: %s', async (change) => {
  const [, run] = await indexed(EXTERNAL);
  await expect(run(change)).rejects.toMatchObject(REFUSED);
  await run('alter table note rename column slug to code');
});

it.each([
  ['a text key', { slug: p.string().primary() }],
  ['an int key', { slug: p.integer().primary().autoincrement(false) }],
  ['a composite key', { slug: p.string().primary(), part: p.integer().primary().default(1) }],
])('a generated rebuild and its down keep the row ids of a table with %s', async (_, key) => {
  const model = (body: object) => ({
    entities: [defineEntity({ name: 'Note', properties: { ...key, body } as typeof key })],
  });
  const index = `create virtual table words using ${CONTENTLESS}`;
  const database = await Evolving.start(sqlite, model(p.string()), ...ROWS, index, FILL);
  await database.migrate(model(p.string().nullable()));
  expect(await database.query(find('eel'))).toEqual([{ body: 'eel' }]);
  await database.revert();
  expect(await database.query(find('eel'))).toEqual([{ body: 'eel' }]);
});
