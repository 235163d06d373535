import { defineEntity, MikroORM as PlainPostgres, p } from '@mikro-orm/postgresql';
import { MikroORM as PlainSqlite } from '@mikro-orm/sqlite';
import { defineModel, Migration } from 'brackish';
import { open } from 'brackish/node';
import { beforeAll, describe, expect, test } from 'vitest';
import { checksumWithoutRunning } from '../../src/schema/baseline/checksums.ts';
import { query } from '../schema/databases.ts';
import { providers } from '../support/providers.ts';
import { modelFile, modelOf, projectOf, run, runAll } from './check-support.ts';

/** The one source of the entities, for plain MikroORM and for Brackish. */
const entities = (more = '', unique = '.unique()'): string => `
  const every = () => ({
    text: p.text().default('x'), padded: p.character().length(3), small: p.smallint(), big: p.bigint(),
    price: p.decimal().precision(10).scale(2).default('1.5'), wide: p.decimal().precision(20).scale(2),
    float: p.float(), double: p.double(), flag: p.boolean().default(true), uuid: p.uuid(), day: p.date(), time: p.time(),
    instant: p.datetime(), diet: p.enum(['plants', 'meat']), level: p.enum([1, 2]), tags: p.array(),
    counts: p.integer().array(), diets: p.enum(['plants', 'meat']).array(), doc: p.json(),
  });
  const Parts = defineEntity({ name: 'Parts', embeddable: true, properties: every() });
  const Tank = defineEntity({ name: 'Tank', properties: {
    id: p.uuid().primary(), name: p.string()${unique}, visitors: () => p.manyToMany(Fish), ${more}
  } });
  const Fish = defineEntity({
    name: 'Fish',
    checks: [{ expression: 'small > 0' }],
    indexes: [{ properties: ['wide'] }, { properties: ['text', 'small'] }],
    properties: {
      id: p.integer().primary(), ...every(), bytes: p.uint8array(), mood: p.enum(['calm', 'wild']).nativeEnumName('mood').default('calm'),
      seen: p.datetime().defaultRaw('current_timestamp'), twice: p.integer().generated('(small * 2) stored'),
      parts: () => p.embedded(Parts).object(), tank: () => p.manyToOne(Tank).deleteRule('cascade'),
    },
  });
  const Calm = defineEntity({
    name: 'Calm', view: true, expression: "select id, text from fish where mood = 'calm'",
    properties: { id: p.integer().primary(), text: p.text() },
  });
  const entities = [Parts, Tank, Fish, Calm];`;

const UUID = '0B7E2A4C-5D1F-4C3A-9E8B-6F0D1A2B3C4D';
const GIVEN = {
  text: 'Nemo',
  padded: 'a',
  small: 2,
  big: 9007199254740993n,
  price: '1.1',
  wide: '-12.5',
  float: 1.1,
  double: 0.1,
  flag: false,
  uuid: UUID,
  day: '2024-02-29',
  time: '9:05',
  instant: new Date(1709197500123),
  diet: 'meat',
  level: 2,
  tags: ['a,b', '"c"', '[d'],
  counts: [1, -2],
  diets: ['meat', 'plants'],
  doc: { b: 1, a: [2] },
};
const READ = { ...GIVEN, padded: 'a  ', price: '1.10', wide: '-12.50', uuid: UUID.toLowerCase(), time: '09:05:00' };

const HAND_MADE = {
  postgres: [
    'create function note() returns trigger language plpgsql as $$ begin insert into log values (new.text); return new; end $$',
    'create trigger noting after update of text, parts on fish for each row execute function note()',
    'grant select on names to public',
    'create table outside (name varchar(255) references tank (name))',
    'alter table fish rename constraint fish_pkey to its_key',
  ],
  sqlite: [
    'drop view calm',
    "create view calm as select id, text from fish where 'calm' = mood",
    'create trigger through instead of delete on calm begin delete from fish where id = old.id; end',
    'create trigger noting after update of text, parts on fish begin insert into log values (new.text); end',
  ],
};

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  let project;
  beforeAll(async () => void (project = await projectOf(entities())));

  /** A database of plain MikroORM's with the fish 1 and 2. The third is deleted. */
  async function plainDatabase(): Promise<string> {
    const connection = await freshDatabase();
    const list = new Function('defineEntity', 'p', `${entities()} return entities;`)(defineEntity, p);
    const orm = await {
      postgres: () => PlainPostgres.init({ entities: list, clientUrl: connection }),
      sqlite: () => PlainSqlite.init({ entities: list, dbName: connection.slice('sqlite:'.length) }),
    }[name]();
    await orm.schema.create();
    const em = orm.em.fork();
    const tank = em.create(list[1], { id: UUID, name: 'Reef' });
    for (let i = 0; i < 3; i++)
      tank.visitors.add(em.create(list[2], { ...GIVEN, bytes: new Uint8Array([0, 255]), parts: GIVEN, tank }));
    await em.flush();
    await em.nativeDelete(list[2], 3);
    await orm.close();
    return connection;
  }
  const dumpOf = async (connection: string): Promise<string> => (await run(project, 'dump', { connection })).sql;

  test("plain MikroORM's database keeps its rows, hand-made objects and counter, and takes later migrations", async () => {
    const connection = await plainDatabase();
    await runAll(connection, [
      'create table log (text text)',
      'create index mine on fish (twice, text)',
      'create view names as select text from calm',
      ...HAND_MADE[name],
    ]);
    const before = await dumpOf(connection);
    const plan = await run(project, 'baseline', { connection, dryRun: true });
    expect(plan.error).toBeUndefined();
    expect(plan.rewrites).toContainEqual(expect.objectContaining({ table: 'fish', column: 'parts', rows: 2 }));
    expect((await run(project, 'baseline', { connection })).error.code).toBe('DATA_LOSS_REFUSED');
    expect(await dumpOf(connection)).toBe(before);

    expect((await run(project, 'baseline', { connection, yes: true })).error).toBeUndefined();
    expect(await run(project, 'check', { connection })).toMatchObject({ findings: [], notes: { length: 3 } });
    expect((await run(project, 'baseline', { connection, yes: true })).error.message).toContain(
      'already has a migration history',
    );
    expect((await dumpOf(connection)).match(/create trigger \w+/gi)).toEqual(before.match(/create trigger \w+/gi));
    if (name === 'postgres') {
      const sql =
        "select has_table_privilege('public', 'names', 'select') as granted from pg_constraint where conrelid = 'outside'::regclass";
      expect(await query(connection, sql)).toEqual([{ granted: true }]);
    }

    {
      await using db = await open(await modelOf(project), connection, { migrate: 'verify' });
      const em = db.em();
      const fishes = await em.find('Fish', {
        wide: '-12.5',
        uuid: UUID,
        time: '09:05',
        tags: { $contains: ['a,b'] },
        parts: { uuid: UUID, wide: '-12.5' },
      });
      expect(fishes).toMatchObject(
        Array(2).fill({ ...READ, parts: READ, twice: 4, mood: 'calm', bytes: new Uint8Array([0, 255]) }),
      );
      expect(await em.count('Fish', { seen: fishes[0].seen })).toBe(2);
      expect(await em.insert('Fish', { ...GIVEN, bytes: new Uint8Array(), parts: GIVEN, tank: UUID })).toBe(4);
      expect((await em.findOneOrFail('Tank', UUID, { populate: ['visitors'] })).visitors).toHaveLength(2);
      await em.nativeUpdate('Fish', 1, { text: 'Dory' });
      expect(await query(connection, 'select * from log')).toEqual([{ text: 'Dory' }]);
    }

    const later = await projectOf(entities());
    const [recorded] = await query(connection, 'select checksum from brackish_migrations');
    await query(connection, `update brackish_migrations set name = '${later.migrations(name)[0]}'`);
    await query(connection, 'drop table if exists outside');
    later.write({ 'src/model.ts': modelFile(entities('depth: p.integer().default(1).index()', '')) });
    await run(later, 'create', { name: 'later' });
    await (await open(await modelOf(later), connection)).close();
    expect((await run(later, 'check', { connection })).findings).toEqual([]);

    const fresh = await freshDatabase();
    await (await open(await modelOf(project), fresh)).close();
    expect(await query(fresh, 'select checksum from brackish_migrations')).toEqual([recorded]);
  });

  test('values that do not fit, and real differences, are named and change nothing', async () => {
    const connection = await plainDatabase();
    await query(
      connection,
      `update fish set level = 7, "double" = ${{ postgres: "'NaN'", sqlite: "'much'" }[name]} where id = 2`,
    );
    const before = await dumpOf(connection);
    const { error, misfits } = await run(project, 'baseline', { connection, yes: true });
    expect([error.code, misfits.map(({ table, column, rows }) => [table, column, rows])]).toEqual([
      'INVALID_VALUE',
      [
        ['fish', 'double', 1],
        ['fish', 'level', 1],
      ],
    ]);
    expect(await dumpOf(connection)).toBe(before);

    await runAll(connection, [
      'alter table fish drop column day',
      'alter table fish add day integer',
      'drop table tank_visitors',
    ]);
    const { differences } = await run(project, 'baseline', { connection, yes: true });
    expect(differences.map(({ kind }) => kind)).toEqual(['type', 'nullability', 'table']);
  });

  test('a failure half-way through the conversion changes nothing', async () => {
    const connection = await plainDatabase();
    await runAll(
      connection,
      {
        postgres: ["create view moods as select id from fish where mood = 'wild'"],
        sqlite: [`insert into tank values ('${UUID.toLowerCase()}', 'Twin')`],
      }[name],
    );
    const before = await dumpOf(connection);
    expect((await run(project, 'baseline', { connection, yes: true })).error.message).toContain(
      'The conversion failed',
    );
    expect(await dumpOf(connection)).toBe(before);
  });

  test('a migration that uses the database gets the checksum that running it gives, and is not run', async () => {
    let ends = 0;
    class Seed extends Migration {
      override async up() {
        this.addSql('select 1');
        await this.execute('select 2');
        ends++;
      }
    }
    const migrations = [{ name: '20260101000000_seed', class: Seed }];
    const Note = defineEntity({ name: 'Note', properties: { id: p.integer().primary() } });
    const connection = await freshDatabase();
    await using db = await open(defineModel({ entities: [Note], [name]: { migrations } }), connection);
    const checksum = await checksumWithoutRunning(db.migrationContext.instantiate(migrations[0]));
    expect([ends, checksum]).toEqual([1, expect.any(String)]);
    expect(await query(connection, 'select checksum from brackish_migrations')).toEqual([{ checksum }]);
  });

  test('--to adopts at an earlier migration, and a database in the right storage needs no --yes', async () => {
    const own = await projectOf(entities());
    const connection = await freshDatabase();
    await (await open(await modelOf(own), connection)).close();
    await query(connection, 'drop table brackish_migrations');
    own.write({ 'src/model.ts': modelFile(entities('depth: p.integer().nullable()')) });
    await run(own, 'create', { name: 'depth' });

    expect((await run(own, 'baseline', { connection })).error.message).toContain('tank: the column depth is missing');
    expect(await run(own, 'baseline', { connection, to: 'init' })).toMatchObject({
      conversions: [],
      rewrites: [],
      migrations: { length: 1 },
    });
    expect((await run(own, 'check', { connection })).findings).toMatchObject([{ kind: 'pending-migration' }]);
  });
});
