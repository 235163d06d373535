import { expect, test } from 'vitest';
import { query } from '../schema/databases.ts';
import { sqlite } from '../support/providers.ts';
import { projectOf, run, runAll } from './check-support.ts';

test('a baseline keeps the row ids that a full-text index knows, even where it rewrites the keys', async () => {
  const project = await projectOf(`
    const entities = [defineEntity({ name: 'Note', properties: { id: p.uuid().primary(), body: p.text() } })];`);
  const connection = await sqlite.freshDatabase();
  await runAll(connection, [
    'create table note (id text not null primary key, body text not null)',
    `with recursive n (i) as (select 1 union all select i + 1 from n where i < 600)
     insert into note (rowid, id, body) select i * 2, printf('ABCDEF00-0000-4000-8000-%012d', 999 - i), 'w' || i from n`,
    "create virtual table words using fts5 (body, content = '')",
    'insert into words (rowid, body) select rowid, body from note',
  ]);
  expect((await run(project, 'baseline', { connection, yes: true })).error).toBeUndefined();
  const found = "select body from note where rowid in (select rowid from words('w7 OR w550')) order by 1";
  expect(await query(connection, found)).toEqual([{ body: 'w550' }, { body: 'w7' }]);
});
