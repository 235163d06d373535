// Random changes of keys, relations and inheritance. The oracle is the graph of entities: the new model must read after a
// migration what the old one read before it. All keys are small numbers, so a link that is not carried over finds a row too.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { providers } from '../support/providers.ts';
import { Evolving } from './databases.ts';
import { readGraph, writeGraph, type Graph } from './graph.ts';
import {
  changed,
  firstTypes,
  lineageOf,
  modelOf,
  partsOf,
  renamesOf,
  rootOf,
  typeOf,
  type Types,
} from './random-links-model.ts';
import type { Pick } from './random-model.ts';

// A case is a random model and ten changes to it. For a longer or another run:
//   BRACKISH_TEST_CASES=100 BRACKISH_TEST_SEED=2 npm run test:long -- random-links
const cases = Number(process.env.BRACKISH_TEST_CASES ?? 2);
const seed = Number(process.env.BRACKISH_TEST_SEED ?? 1);
const STEPS = 10;

const tally = { carried: 0, carriedWithNewIds: 0, refused: 0, failedOnRows: 0, reverted: 0, links: 0 };

/** Entities for the types that have none yet. Each number is in every hierarchy, and in each column in another row. */
function newRows(pick: Pick, types: Types, graph: Graph): Graph {
  const rows: Graph = {};
  const kindsOf = (label: string) =>
    lineageOf(
      types,
      types.find(({ name }) => name === (rows[label] ?? graph[label])!.is)!,
    );
  const labels = () => Object.keys({ ...graph, ...rows });
  for (const type of types.filter(
    ({ name, isAbstract }) => !isAbstract && !Object.values(graph).some(({ is }) => is === name),
  )) {
    const root = rootOf(types, type);
    const kin = labels().filter((label) => kindsOf(label).includes(root));
    const first = Math.max(0, ...kin.map((label) => (rows[label] ?? graph[label])!.code as number)) + 1;
    for (let i = 0; i < 3; i++) {
      const label = `${type.id}-${i}`;
      const texts = lineageOf(types, type).flatMap(({ texts }) =>
        texts.map(({ id, name }) => [name, `${label} ${id}`]),
      );
      const id = root.key === 'uuid' ? { id: crypto.randomUUID() } : {};
      const numbers = { code: first + 2 - i, region: first + ((i + 1) % 3), slug: `${first + ((i + 2) % 3)}` };
      rows[label] = { is: type.name, ...id, ...numbers, ...Object.fromEntries(texts) };
    }
  }
  for (const [label, row] of Object.entries(rows)) {
    for (const { name, targets, isMany } of kindsOf(label).flatMap(({ links }) => links)) {
      const fit = labels().filter((other) => kindsOf(other).some(({ id }) => targets.includes(id)));
      const some = Array.from(new Set([pick(fit), pick(fit)]), (other) => `@${other}`).sort();
      row[name] = isMany ? some : pick([...some, ...some, null]);
    }
  }
  return rows;
}

/** The graph by the ids of types and properties, without what is empty. */
function meaningOf(types: Types, graph: Graph, hasId: (type: number) => boolean): object {
  return Object.entries(graph)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([label, { is, id, kind: _, ...values }]) => {
      const type = types.find(({ name }) => name === is)!;
      const parts = lineageOf(types, type).flatMap((one) => partsOf(types, one));
      const known = Object.entries(values)
        .filter(([, value]) => value !== null && !(Array.isArray(value) && value.length === 0))
        .map(([name, value]) => [parts.find((part) => part.name === name)?.id ?? name, value]);
      return { label, type: type.id, id: hasId(type.id) ? id : undefined, ...Object.fromEntries(known) };
    });
}

/** The outcome is the same on every provider. A refusal says which flag it wants, and a failure changes nothing. */
async function tryChange(
  database: Evolving,
  before: Types,
  after: Types,
  isUndone: boolean,
): Promise<keyof typeof tally> {
  const graph = await readGraph(database);
  const intent = { rename: renamesOf(before, after), allowDataLoss: false };
  try {
    database.plan(modelOf(after), intent);
  } catch (error) {
    expect(error, error.stack).toMatchObject({ code: 'DATA_LOSS_REFUSED', message: expect.stringMatching(/--\w+/) });
    intent.allowDataLoss = true;
    const losses = database.plan(modelOf(after), intent).notes.filter((note) => note.startsWith('This drops'));
    if (!losses.every((loss) => /^This drops the values of \w+\.id\b/.test(loss))) return 'refused';
  }
  const failure = await database.migrate(modelOf(after), intent).catch((error) => error);
  if (failure) {
    expect(failure.cause?.code, failure.stack).toMatch(/^(UNIQUE_VIOLATION|CHECK_VIOLATION|INVALID_VALUE)$/);
    expect(await readGraph(database)).toEqual(graph);
    return 'failedOnRows';
  }
  const keyOf = (types: Types, id: number) =>
    types.some((type) => type.id === id) && rootOf(types, typeOf(types, id)).key;
  const hasId = (id: number) => !intent.allowDataLoss && keyOf(before, id) === keyOf(after, id);
  const expected = meaningOf(before, graph, hasId);
  expect(meaningOf(after, await readGraph(database), hasId)).toEqual(expected);
  tally.links += JSON.stringify(expected).split('@').length - 1;

  // A `down` fails where it would have to delete rows.
  const stop = isUndone && (await database.revert().catch((error) => error));
  if (stop) expect(stop.message, stop.stack).toMatch(/must have no rows/);
  else if (isUndone) {
    expect(meaningOf(before, await readGraph(database), hasId)).toEqual(expected);
    await database.migrate(modelOf(after), intent);
    tally.reverted++;
  }
  return intent.allowDataLoss ? 'carriedWithNewIds' : 'carried';
}

async function runCase(pick: Pick, log: string[]): Promise<void> {
  let types = firstTypes(pick);
  log.push('the first model', JSON.stringify(types), JSON.stringify(types));
  const databases = await Promise.all(providers.map((provider) => Evolving.start(provider, modelOf(types))));
  let rows: Graph = {};
  for (let step = 0; step < STEPS; step++) {
    const added = newRows(pick, types, step === 0 ? rows : (rows = await readGraph(databases[0]!)));
    const { after, what } = changed(pick, types);
    const isUndone = pick([true, false, false]);
    // Tables alone do not say which subtype of a shared table a relation meant.
    const hasBareSnapshots = pick([true, false, false]) && !what.includes('another target');
    log.splice(
      0,
      9,
      `${what.join(' and ')}, step ${step}, bare ${hasBareSnapshots}`,
      JSON.stringify(types),
      JSON.stringify(after),
    );
    const outcomes: (keyof typeof tally)[] = [];
    for (const database of databases) {
      database.hasBareSnapshots = hasBareSnapshots;
      if (Object.keys(added).length > 0) await writeGraph(database, added);
      outcomes.push(await tryChange(database, types, after, isUndone));
    }
    expect(new Set(outcomes).size, outcomes.join()).toBe(1);
    tally[outcomes[0]!]++;
    if (outcomes[0]!.startsWith('carried')) types = after;
  }
  const catalogs = await Promise.all(databases.map((database) => database.catalog()));
  const installs = providers.map(async (provider) => (await Evolving.start(provider, modelOf(types))).catalog());
  expect(catalogs).toEqual(await Promise.all(installs));
}

it(
  'keeps the graph of entities through random changes of keys, relations and inheritance',
  { timeout: 120_000 * cases },
  async () => {
    for (let own = seed; own < seed + cases; own++) {
      const log: string[] = [];
      const property = fc.asyncProperty(fc.gen(), (generate) =>
        runCase((choices) => choices[generate(fc.nat, choices.length - 1)]!, log),
      );
      const { failed, errorInstance } = await fc.check(property, {
        seed: own,
        numRuns: 1,
        unbiased: true,
        endOnFailure: true,
      });
      if (failed)
        expect
          .soft(errorInstance, `A fault with seed ${own}: ${log.join('\n')}\n${(errorInstance as Error).stack}`)
          .toBeUndefined();
    }
    process.stdout.write(`Ran ${cases} cases from seed ${seed}: ${JSON.stringify(tally)}\n`);
    expect(tally.carried).toBeGreaterThan(tally.refused + tally.failedOnRows);
  },
);
