import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { open } from 'brackish/node';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { compareLive } from '../../src/schema/compare/compare.ts';
import { reading } from '../../src/schema/compare/reading.ts';
import { CATALOGS } from '../../src/schema/providers.ts';
import { model as differential } from '../differential/model.ts';
import { freshFolder, providers } from '../support/providers.ts';
import { model as specimen } from '../support/specimen.ts';
import { modelFile, modelOf, projectOf, run, runAll } from './check-support.ts';

const entities = (more = ''): string => `
  const Tank = defineEntity({ name: 'Tank', properties: { id: p.integer().primary() } });
  const Fish = defineEntity({
    name: 'Fish',
    properties: {
      id: p.integer().primary(),
      name: p.string().default('Nemo').unique(),
      size: p.integer().index(),
      twice: p.integer().generated('(size * 2) stored'),
      doc: p.json().nullable(),
      tank: () => p.manyToOne(Tank).deleteRule('cascade').deferMode('deferred'),
      ${more}
    },
    checks: [{ name: 'sane', expression: "size between 1 and 9 and name not in ('a', 'b') and name like 'N%'" }],
    indexes: [
      { name: 'partial', properties: ['name'], where: 'size > 5', include: ['size'] },
      { name: 'written', expression: 'create index written on fish ((size + 1) desc, name) where size < 3' },
      { properties: ['doc.kind'] },
    ],
  });
  const Big = defineEntity({
    name: 'Big',
    view: true,
    expression: 'select id, name from fish where size > (select min(size) from fish)',
    properties: { id: p.integer().primary(), name: p.string() },
  });
  const entities = [Tank, Fish, Big];`;

const messages = ({ findings }): string[] => findings.map(({ message }) => message);
const kinds = ({ findings }): string[] => findings.map(({ kind }) => kind);

describe('without a database', () => {
  test('a project in order passes, whatever DATABASE_URL says', async () => {
    vi.stubEnv('DATABASE_URL', 'sqlite:missing/none.db');
    const result = await run(await projectOf(entities()), 'check');
    vi.unstubAllEnvs();
    expect(result).toEqual({ ok: true, database: null, findings: [], notes: [] });
  });

  test('a change fails until both sets have it', async () => {
    const project = await projectOf(entities());
    project.write({ 'src/model.ts': modelFile(entities('fins: p.integer().nullable()')) });
    expect(messages(await run(project, 'check'))).toEqual(
      Array(2).fill('No migration has this change: Fish.fins is added'),
    );

    const { name } = await run(project, 'create', { name: 'fins', provider: 'sqlite' });
    expect(messages(await run(project, 'check'))).toEqual([
      'No migration has this change: Fish.fins is added',
      'The snapshots disagree: Fish.fins is missing for postgres, and there for sqlite',
      `${name} is in the sqlite set alone, and the postgres set lacks its effect`,
    ]);
    expect(await run(project, 'check', { provider: 'sqlite' })).toMatchObject({ ok: true });

    await run(project, 'create', { name: 'fins_too', provider: 'postgres' });
    expect(await run(project, 'check')).toMatchObject({ ok: true, notes: { length: 2 } });
  });

  test('a deleted migration shows in the chain and in index.ts, and the exit code is 1', async () => {
    const project = await projectOf(entities());
    await run(project, 'create', { name: 'blank', blank: true });
    rmSync(join(project.folder, 'migrations/sqlite', `${project.migrations('sqlite')[0]}.ts`));
    const { code, stdout } = await project.brackish('migration:check', '--json');
    expect([code, ...kinds(JSON.parse(stdout))]).toEqual([1, 'index-file', 'chain']);
  });

  test('a missing database is not created', async () => {
    const file = join(await freshFolder(), 'none.db');
    const result = await run(await projectOf(entities()), 'check', { connection: `sqlite:${file}` });
    expect([result.error.code, existsSync(file)]).toEqual(['DATABASE_NOT_FOUND', false]);
  });
});

const TAMPERING = {
  postgres: [
    'drop view big',
    "alter table fish alter name type varchar(9), alter name drop not null, alter name set default 'Dory'",
    'alter table fish drop constraint fish_tank_id_foreign, add constraint fish_tank_id_foreign foreign key (tank_id) references tank',
    'alter table fish drop constraint sane, add constraint sane check (size > 0)',
    'alter table fish drop constraint fish_pkey',
  ],
  sqlite: [
    'drop view big',
    'alter table fish rename to old',
    `create table fish (id integer not null, name varchar(9) collate nocase default 'Dory', size integer not null,
       twice integer not null as (size * 2) stored, doc text, tank_id integer not null references tank, constraint sane check (size > 0))`,
  ],
};

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  let project;
  beforeAll(async () => void (project = await projectOf(entities())));
  const migrated = async (): Promise<string> => {
    const connection = await freshDatabase();
    await (await open(await modelOf(project), connection)).close();
    return connection;
  };

  test.each([
    ['every type', specimen],
    ['every relation', differential],
  ])('a migrated model of %s has no difference', async (_, model) => {
    await using db = await open(model, await freshDatabase());
    const context = db.migrationContext;
    const result = await reading(context, (session) => compareLive(CATALOGS[name], session, context.schema));
    expect(result).toMatchObject({ differences: [], handMade: [] });
  });

  test('hand-made objects are listed, other tables are not, and an unknown migration fails', async () => {
    const connection = await migrated();
    await runAll(connection, [
      'create table other (id integer)',
      'create view others as select * from other',
      'create index mine on fish (twice)',
      'create view names as select name from fish',
    ]);
    expect(await run(project, 'check', { connection })).toMatchObject({
      findings: [],
      notes: ['The database has the hand-made index mine on fish.', expect.stringMatching(/view (public\.)?names/)],
    });
    await runAll(connection, ["insert into brackish_migrations values ('later', 9, null, '2026-01-01', 1)"]);
    expect(kinds(await run(project, 'check', { connection }))).toEqual(['unknown-migration']);
  });

  test('an empty database has a pending migration and no tables', async () => {
    expect(kinds(await run(project, 'check', { connection: await freshDatabase() }))).toEqual([
      'pending-migration',
      'table',
      'table',
      'view',
    ]);
  });

  test('every kind of difference is found', async () => {
    const connection = await migrated();
    await runAll(connection, [
      ...TAMPERING[name],
      'alter table fish add extra integer',
      'drop index written',
      'create index written on fish ((size + 2) desc, name) where size < 3',
      'create view big as select id, name from fish where size < (select min(size) from fish)',
    ]);
    const result = await run(project, 'check', { connection });
    expect(kinds(result)).toEqual(
      expect.arrayContaining(
        'column type nullability default collation primary-key index foreign-key check view'.split(' '),
      ),
    );
    expect(messages(result)).toContainEqual(expect.stringContaining('the index written has another definition'));
  });
});
