import fc from 'fast-check';
import { expect, it } from 'vitest';
import { codecOf } from '../../src/values/codecs.ts';
import type { Value } from '../../src/values/column-type.ts';
import { providers } from '../support/providers.ts';
import { Evolving } from './databases.ts';
import {
  changed,
  columnOf,
  firstSpec,
  LASTING,
  modelOf,
  renamesOf,
  type Entity,
  type Pick,
  type Spec,
} from './random-model.ts';
import { deleteRow, migrated, newRow, type Row, type Rows } from './random-rows.ts';

// A case is a random model and eight changes to it, migrated up and down again. For a longer or another run:
//   BRACKISH_TEST_CASES=500 BRACKISH_TEST_SEED=2 npm run test:long -- random.test
const cases = Number(process.env.BRACKISH_TEST_CASES ?? 4);
const seed = Number(process.env.BRACKISH_TEST_SEED ?? 1);
const STEPS = 8;

const tally = { up: 0, down: 0, failed: 0, rows: 0 };

function handMade(provider: string, spec: Spec): string[] {
  const log = "insert into by_hand_log values ('inserted')";
  return [
    'create table by_hand_log (entry text)',
    ...(provider === 'postgres'
      ? [`create function by_hand() returns trigger language plpgsql as $$ begin ${log}; return new; end $$`]
      : []),
    ...spec
      .slice(0, LASTING)
      .flatMap(({ name }, i) => [
        `create index by_hand_index_${i} on "${columnOf(name)}" (label)`,
        `create view by_hand_view_${i} as select label as shown from "${columnOf(name)}"`,
        `create trigger by_hand_trigger_${i} after insert on "${columnOf(name)}" for each row ` +
          (provider === 'postgres' ? 'execute function by_hand()' : `begin ${log}; end`),
      ]),
  ];
}

/** One database on each provider, and what both should hold. */
class Run {
  readonly #pick: Pick;
  readonly #databases: Evolving[];
  readonly #specs: Spec[];
  #rows: Rows;
  #lastRow = 0;
  #logged = 0;
  /** The schemas that migrating gave, to hold against new installs at the end. */
  readonly catalogs: [Spec, string[][]][] = [];

  constructor(pick: Pick, databases: Evolving[], spec: Spec) {
    [this.#pick, this.#databases, this.#specs] = [pick, databases, [spec]];
    this.#rows = new Map(spec.map(({ id }) => [id, []]));
  }

  get #spec(): Spec {
    return this.#specs.at(-1)!;
  }

  async up(): Promise<void> {
    const after = changed(this.#pick, this.#spec);
    const intent = { rename: renamesOf(this.#spec, after), allowDataLoss: true };
    if (await this.#migrate(after, (database) => database.migrate(modelOf(after), intent))) {
      this.#specs.push(after);
      tally.up++;
    }
  }

  async down(): Promise<boolean> {
    const after = this.#specs.at(-2);
    if (!after || !(await this.#migrate(after, (database) => database.revert()))) return false;
    this.#specs.pop();
    tally.down++;
    return true;
  }

  async #migrate(after: Spec, work: (database: Evolving) => Promise<void>): Promise<boolean> {
    const { rows, faults } = migrated(this.#spec, after, this.#rows);
    for (const database of this.#databases) {
      if (faults.length === 0) await work(database);
      else {
        const error = await work(database).then(
          () => expect.unreachable(`expected ${faults.join(' or ')}`),
          (thrown) => thrown,
        );
        expect(error, error.stack).toMatchObject({
          code: 'MIGRATION_FAILED',
          migration: expect.stringMatching(/_step$/),
        });
        const entity = after.find(({ name }) => columnOf(name) === error.table);
        expect(faults, error.message).toContain(`${entity?.id} ${error.cause.code}`);
      }
    }
    if (faults.length > 0) tally.failed++;
    else this.#rows = rows;
    return faults.length === 0;
  }

  /** Adds rows and deletes one, then compares all that both databases hold. */
  async useAndCompare(rounds: number): Promise<void> {
    const [spec, pick] = [this.#spec, this.#pick];
    const added: [Entity, Row][] = [];
    for (const entity of Array<Spec>(rounds).fill(spec).flat()) {
      const row = newRow(pick, entity, this.#rows, ++this.#lastRow);
      if (!row) continue;
      this.#rows.get(entity.id)!.push(row);
      added.push([entity, structuredClone(row)]);
      if (spec.indexOf(entity) < LASTING) this.#logged++;
    }
    const victim = pick(spec);
    const gone = pick([undefined, ...this.#rows.get(victim.id)!])?.id;
    if (gone) deleteRow(spec, this.#rows, victim.id, gone);

    for (const database of this.#databases) {
      await using db = await database.open();
      const classOf = ({ name }: Entity): never => db.em().getMetadata().getByClassName(name).class as never;
      const key = (entity: number, id: unknown): unknown =>
        id === null
          ? null
          : { integer: Number, bigint: String, string: String }[spec.find(({ id }) => id === entity)!.key](
              id as number,
            );

      for (const [entity, row] of added) {
        const em = db.em();
        const values: Record<string, unknown> = {
          id: key(entity.id, row.id),
          [entity.label.name]: row[entity.label.id],
        };
        for (const { id, name, kind } of entity.fields) {
          values[name] = kind.type.kind === 'json' ? JSON.parse(row[id] as string) : row[id];
        }
        for (const { id, name, rule, target } of entity.relations) {
          values[name] =
            rule === 'many' ? (row[id] as number[]).map((other) => key(target, other)) : key(target, row[id]);
        }
        await em.insert(classOf(entity), values as never);
      }
      if (gone) await db.em().nativeDelete(classOf(victim), { id: key(victim.id, gone) } as never);

      for (const [i, entity] of spec.entries()) {
        const populate = entity.relations.filter(({ rule }) => rule === 'many').map(({ name }) => `${name}:ref`);
        const found = await db.em().findAll(classOf(entity), { populate } as never);
        const expected = this.#rows.get(entity.id)!;
        expect(found.map((row) => rowOf(entity, row as never)).sort((a, b) => a.id - b.id)).toEqual(expected);
        tally.rows += expected.length;
        if (i >= LASTING) continue;
        const shown = await db.em().execute(`select shown from by_hand_view_${i}`);
        expect(shown.map(({ shown }) => shown).sort()).toEqual(expected.map((row) => row[entity.label.id]).sort());
      }
      expect(await db.em().execute('select * from by_hand_log')).toHaveLength(this.#logged);
    }

    const catalogs = await Promise.all(this.#databases.map((database) => database.catalog()));
    for (const catalog of catalogs)
      expect(catalog.filter((line) => line.includes('by_hand_index'))).toHaveLength(LASTING);
    this.catalogs.push([spec, catalogs.map((lines) => lines.filter((line) => !/by_hand|AS shown/.test(line)))]);
  }
}

function rowOf({ label, fields, relations }: Entity, found: Record<string, never>): Row {
  const row: Row = { id: Number(found.id), [label.id]: found[label.name]! };
  for (const { id, name, kind } of fields) {
    const value: unknown = found[name] ?? null;
    row[id] =
      value === null ? null : codecOf(kind.type).check(kind.type.kind === 'json' ? JSON.stringify(value) : value);
  }
  const numberOf = (other: { id: unknown } | null): Value | null => (other ? Number(other.id) : null);
  for (const { id, name, rule } of relations) {
    row[id] =
      rule === 'many'
        ? Array.from(found[name]!, numberOf)
            .map(Number)
            .sort((a, b) => a - b)
        : numberOf(found[name]!);
  }
  return row;
}

async function runCase(pick: Pick): Promise<void> {
  const spec = firstSpec(pick);
  const databases = await Promise.all(
    providers.map((provider) => Evolving.start(provider, modelOf(spec), ...handMade(provider.name, spec))),
  );
  const run = new Run(pick, databases, spec);
  await run.useAndCompare(2);
  for (let step = 0; step < STEPS; step++) {
    await run.up();
    await run.useAndCompare(step % 2);
  }
  for (let goesOn = true; goesOn;) {
    goesOn = await run.down();
    await run.useAndCompare(0);
  }
  for (const [model, visits] of Map.groupBy(run.catalogs, ([model]) => model)) {
    const installs = await Promise.all(
      providers.map(async (provider) => (await Evolving.start(provider, modelOf(model))).catalog()),
    );
    for (const [, catalogs] of visits) expect(catalogs).toEqual(installs);
  }
}

it(
  'keeps rows and schema right through random changes of a model, up and down',
  { timeout: 60_000 * (cases + 1) },
  async () => {
    const property = fc.asyncProperty(fc.gen(), (generate) =>
      runCase((choices) => choices[generate(fc.nat, choices.length - 1)]!),
    );
    // Each case has a seed of its own, so that one can be run again alone.
    for (let own = seed; own < seed + cases; own++) {
      const { failed, errorInstance } = await fc.check(property, {
        seed: own,
        numRuns: 1,
        unbiased: true,
        endOnFailure: true,
      });
      if (failed)
        expect.soft(errorInstance, `A fault with seed ${own}: ${(errorInstance as Error).stack}`).toBeUndefined();
    }
    process.stdout.write(`Ran ${cases} cases from seed ${seed}: ${JSON.stringify(tally)}\n`);
    // Migrations that all failed would agree too.
    expect(tally.up).toBeGreaterThan(tally.failed);
  },
);
