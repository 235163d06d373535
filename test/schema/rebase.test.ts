import { defineEntity, defineModel, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import type { ModelOptions, ProviderName } from '../../src/model/options.ts';
import type { Schema } from '../../src/model/schema.ts';
import { changesBetween } from '../../src/schema/compare/schema-changes.ts';
import { describedSchema } from '../../src/schema/diff/described-schema.ts';
import { needsSnapshot, type Intent } from '../../src/schema/diff/plan.ts';
import type { Snapshot } from '../../src/schema/diff/snapshot.ts';
import { checkMove, withFollowers } from '../../src/schema/rebase/branches.ts';
import { replan, type Replanned } from '../../src/schema/rebase/replan.ts';
import { providers } from '../support/providers.ts';
import { Evolving } from './databases.ts';

const entity = (name: string, properties: object, id: object = p.integer().primary()) =>
  defineEntity({ name, properties: { id, ...properties } as never });
const text = () => p.string().nullable();
const fish = (properties: object, name = 'Fish'): ModelOptions => ({ entities: [entity(name, properties)] });
const texts = (names: string, name?: string): ModelOptions =>
  fish(Object.fromEntries(names.split(' ').map((one) => [one, text()])), name);
const kinds = (...items: string[]): ModelOptions => fish({ a: text(), kind: p.enum(items).nullable() });

function withTank(name: string, id?: object): ModelOptions {
  const Fish = entity(name, { a: text() }, id);
  return { entities: [Fish, entity('Tank', { fish: () => p.manyToOne(Fish).nullable() })] };
}

/** Fish follow each other, and `owner` is the side that owns the pivot table. */
function following(owner: string, inverse: string, more: Record<string, (self: never) => object> = {}): ModelOptions {
  const Fish: never = entity('Fish', {
    a: text(),
    [owner]: () => p.manyToMany(Fish).owner().pivotTable('links'),
    [inverse]: () => p.manyToMany(Fish).mappedBy(owner as never),
    ...Object.fromEntries(Object.entries(more).map(([name, make]) => [name, () => make(Fish)])),
  }) as never;
  return { entities: [Fish] };
}
const toOne = (self: never): object => p.manyToOne(self).nullable();

type Step = [ModelOptions, Intent?];

interface Case {
  base?: ModelOptions;
  theirs: Step;
  mine: Step[];
  model: ModelOptions;
  given?: Intent;
  /** What the one row reads afterwards. Its `a` was `x`. */
  row?: object;
  /** The model after each of my migrations, where that is not just `model`. */
  after?: ModelOptions[];
}

const LOSS = { allowDataLoss: true };
const CASES: Record<string, Case> = {
  'both add a column': { theirs: [texts('a b')], mine: [[texts('a c')]], model: texts('a b c') },
  'both add the same column': { theirs: [texts('a b')], mine: [[texts('a b')]], model: texts('a b') },
  'a further change of the model stays pending': {
    theirs: [texts('a b')],
    mine: [[texts('a c')]],
    model: texts('b c d'),
    after: [texts('a b c')],
  },
  'each of several migrations keeps its own change and flags': {
    theirs: [texts('a b')],
    mine: [[texts('a c')], [texts('d c'), { rename: ['Fish.a=d'] }], [texts('d'), LOSS]],
    model: texts('d b'),
    after: [texts('a b c'), texts('d b c'), texts('d b')],
    row: { d: 'x' },
  },
  'both make the same rename': {
    theirs: [texts('b'), { rename: ['Fish.a=b'] }],
    mine: [[texts('b c'), { rename: ['Fish.a=b'] }]],
    model: texts('b c'),
    row: { b: 'x' },
  },
  'both rename a property, differently': {
    theirs: [texts('b'), { rename: ['Fish.a=b'] }],
    mine: [[texts('c'), { rename: ['Fish.a=c'] }]],
    model: texts('c'),
    given: { rename: ['Fish.b=c'] },
    row: { c: 'x' },
  },
  'two properties swap names': {
    base: texts('a b'),
    theirs: [texts('a b c')],
    mine: [[texts('b a'), { rename: ['Fish.a=b', 'Fish.b=a'] }]],
    model: texts('b a c'),
    row: { a: null, b: 'x' },
  },
  'both add a member to an enum': {
    base: kinds('a'),
    theirs: [kinds('a', 'b')],
    mine: [[kinds('a', 'c')]],
    model: kinds('a', 'b', 'c'),
  },
  'mine renames a member of an enum to which theirs adds': {
    base: kinds('a'),
    theirs: [kinds('a', 'b')],
    mine: [[kinds('c'), { rename: ['Fish.kind.a=c'] }]],
    model: kinds('c', 'b'),
  },
  'mine swaps the sides of a collection, both add a relation, and one more is pending': {
    base: following('follows', 'followers'),
    theirs: [following('follows', 'followers', { mother: toOne })],
    mine: [[following('followers', 'follows', { father: toOne })]],
    model: following('followers', 'follows', { mother: toOne, father: toOne, friend: toOne }),
    after: [following('followers', 'follows', { mother: toOne, father: toOne })],
  },
  'theirs renames what mine indexes': {
    theirs: [texts('b'), { rename: ['Fish.a=b'] }],
    mine: [[fish({ a: text().index() })]],
    model: fish({ b: text().index() }),
    row: { b: 'x' },
  },
  'theirs renames the entity of which mine renames and adds properties': {
    theirs: [texts('a', 'Eel'), { rename: ['Fish=Eel'] }],
    mine: [[texts('b'), { rename: ['Fish.a=b'] }], [texts('b c')]],
    model: texts('b c', 'Eel'),
    after: [texts('b', 'Eel'), texts('b c', 'Eel')],
    row: { b: 'x' },
  },
  'mine renames the entity to which theirs adds': {
    theirs: [texts('a b')],
    mine: [[texts('a', 'Eel'), { rename: ['Fish=Eel'] }]],
    model: texts('a b', 'Eel'),
  },
  'theirs renames the entity that mine points at': {
    theirs: [texts('a', 'Eel'), { rename: ['Fish=Eel'] }],
    mine: [[withTank('Fish')]],
    model: withTank('Eel'),
  },
  'mine widens the key that theirs points at': {
    theirs: [withTank('Fish')],
    mine: [[{ entities: [entity('Fish', { a: text() }, p.bigint().primary())] }]],
    model: withTank('Fish', p.bigint().primary()),
  },
};

const schemaOf = (options: ModelOptions, provider: ProviderName): Schema =>
  describedSchema(mappingOf(defineModel(options), provider));

function rebased({ base = texts('a'), theirs, mine, model, given = {} }: Case, provider: ProviderName): Replanned[] {
  const snapshot = (previous: string | null, [options, intent]: Step): Snapshot => ({
    provider,
    previous,
    history: { name: 'history' },
    schema: schemaOf(options, provider),
    flags: { rename: [...(intent?.rename ?? [])], allowDataLoss: intent?.allowDataLoss === true },
  });
  const own = mine.map((step, at) => [`mine${at}`, snapshot(at === 0 ? 'base' : `mine${at - 1}`, step)] as const);
  const snapshots = new Map([['base', snapshot(null, [base])], ...own, ['theirs', snapshot('base', theirs)]]);
  return replan({ provider, snapshots, moving: own.map(([name]) => name), model: schemaOf(model, provider), given });
}

describe.each(providers)('$name', (provider) => {
  test.each(Object.entries(CASES))('%s', async (_, one) => {
    const { base = texts('a'), theirs, model, after = [model], row = { a: 'x' } } = one;
    const steps = rebased(one, provider.name);
    expect(steps.map(({ plan }, at) => changesBetween(plan.after, schemaOf(after[at]!, provider.name))).flat()).toEqual(
      [],
    );

    expect(steps.filter(({ plan }, at) => needsSnapshot(plan.after, schemaOf(after[at]!, provider.name)))).toEqual([]);

    const database = await Evolving.start(provider, base, "insert into fish (a) values ('x')");
    await database.migrate(...theirs);
    for (const [at, { flags }] of steps.entries()) await database.migrate(after[at]!, flags);
    const table = steps.at(-1)!.plan.after.tables.find(({ name }) => ['fish', 'eel'].includes(name))!;
    expect(await database.query(`select * from ${table.name}`)).toMatchObject([row]);
  });

  test('a recorded --allow-data-loss does not drop what the other branch made', () => {
    const one: Case = {
      theirs: [texts('b z'), { rename: ['Fish.a=b'] }],
      base: texts('a z'),
      mine: [[texts('c'), { rename: ['Fish.a=c'], ...LOSS }]],
      model: texts('c'),
    };
    expect(() => rebased(one, provider.name)).toThrow(
      /mine0 would drop data.*\n {2}- the values of Fish\.b\nThe flags/,
    );
  });

  test('a step between two changes of what the other branch changed too is not guessed', () => {
    const one: Case = {
      base: kinds('a'),
      theirs: [kinds('a', 'b')],
      mine: [[kinds('a', 'c')], [kinds('c')]],
      model: kinds('b', 'c'),
    };
    expect(() => rebased(one, provider.name)).toThrow(expect.objectContaining({ code: 'MIGRATION_INVALID' }));
  });
});

describe('which migrations move', () => {
  const lineage = new Map(Object.entries({ init: null, a1: 'init', b1: 'init', a2: 'a1', c1: 'init' }));
  const move = (...named: string[]): string[] => {
    const moving = withFollowers(named, [lineage]);
    checkMove(lineage, moving, named);
    return moving;
  };

  test('each named one takes its followers along', () => {
    expect(move('c1', 'a1')).toEqual(['c1', 'a1', 'a2']);
    expect(move('a2', 'a1', 'b1')).toEqual(['a1', 'a2', 'b1']);
  });

  test('a move that leaves two branches, or takes what they build on, is refused', () => {
    expect(() => move('a1')).toThrow('leave b1 and c1 on different branches');
    expect(() => move('a2', 'c1')).toThrow('leave a1 and b1');
    expect(() => move('init')).toThrow('Both branches build on init');
  });
});
