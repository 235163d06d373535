import { p } from 'brackish';
import { expect } from 'vitest';
import { entity, id, runExamples } from './meaning.ts';

const SHARED = { discriminatorColumn: 'kind' };
const OWN_TABLES = { inheritance: 'tpt' };

const animals =
  (root: object, cat: object, dog: object, shared = {}) =>
  () => {
    const Animal = entity('Animal', { id: id(), ...shared }, { abstract: true, ...root });
    return [Animal, entity('Cat', cat, { extends: Animal }), entity('Dog', dog, { extends: Animal })];
  };
const text = () => p.string().nullable();
const TAGS = { tom: { is: 'Cat', tag: 'c' }, rex: { is: 'Dog', tag: 'd' } };

const orders =
  (labels: string[], shape = (property) => property) =>
  () => [entity('Order', { id: id(), state: shape(p.enum(labels)) })];
const ORDERS = { a: { is: 'Order', state: 'open' }, b: { is: 'Order', state: 'paid' } };

/** A fish that a keeper links to, alone or with subtypes. */
const fish = (root?: object) => () => {
  const Fish = entity('Fish', { id: id() }, root);
  const subtypes = root
    ? ['Shark', 'Ray'].map((name) => entity(name, { [`of${name}`]: text() }, { extends: Fish }))
    : [];
  return [Fish, ...subtypes, keeperOf(Fish)];
};
const keeperOf = (Fish) =>
  entity('Keeper', { id: id(), best: () => p.manyToOne(Fish).nullable(), all: () => p.manyToMany(Fish) });
const FISH = {
  nemo: { is: 'Fish', id: 1 },
  dory: { is: 'Fish', id: 2 },
  ann: { is: 'Keeper', best: '@nemo', all: ['@dory'] },
};

/** Birds and fish, of which those named come under one parent. */
const zoo =
  (root: object, ...children: string[]) =>
  () => {
    const Animal = entity('Animal', { id: id() }, { abstract: true, ...root });
    const [Bird, Fish] = ['Bird', 'Fish'].map((name) =>
      children.includes(name)
        ? entity(name, { [`of${name}`]: text() }, { extends: Animal })
        : entity(name, { id: id(), [`of${name}`]: text() }),
    );
    return [...(children.length > 0 ? [Animal] : []), Bird, Fish, keeperOf(Fish)];
  };
const ZOO = { tweety: { is: 'Bird', ofBird: 'b' }, ...FISH, nemo: { is: 'Fish', id: 1, ofFish: 'f' } };
const renumbered = {
  tweety: { id: expect.any(Number) },
  nemo: { id: expect.any(Number) },
  dory: { id: expect.any(Number) },
};

function school(key) {
  const Fish = entity('Fish', { id: key }, SHARED);
  const prey = () => p.manyToMany(Fish).joinColumn('shark_id').inverseJoinColumn('fish_id');
  return [Fish, entity('Shark', { prey }, { extends: Fish })];
}

runExamples({
  'one subtype renames a property that it shares': {
    before: animals(SHARED, { tag: text() }, { tag: text() }),
    after: animals(SHARED, { badge: text() }, { tag: text() }),
    rows: TAGS,
    refused: /values of Cat.tag.*--rename/s,
    rename: ['Cat.tag=badge'],
    changes: { tom: { tag: undefined, badge: 'c' } },
  },
  'both subtypes rename it, each in its own way': {
    before: animals(SHARED, { tag: text() }, { tag: text() }),
    after: animals(SHARED, { badge: text() }, { collar: text() }),
    rows: TAGS,
    rename: ['Cat.tag=badge', 'Dog.tag=collar'],
    changes: { tom: { tag: undefined, badge: 'c' }, rex: { tag: undefined, collar: 'd' } },
  },
  'two subtypes come to share a property': {
    before: animals(SHARED, { badge: text() }, { tag: text() }),
    after: animals(SHARED, { tag: text() }, { tag: text() }),
    rows: { ...TAGS, tom: { is: 'Cat', badge: 'c' } },
    rename: ['Cat.badge=tag'],
    changes: { tom: { badge: undefined, tag: 'c' } },
  },
  "a subtype's own property is renamed": {
    before: animals(SHARED, { tag: p.string() }, {}),
    after: animals(SHARED, { badge: p.string() }, {}),
    rows: { ...TAGS, rex: { is: 'Dog' } },
    refused: /--rename/,
    rename: ['Cat.tag=badge'],
    changes: { tom: { tag: undefined, badge: 'c' } },
  },
  'a subtype gives up a property that it shares, with leave': {
    before: animals(SHARED, { tag: text() }, { tag: text() }),
    after: animals(SHARED, {}, { tag: text() }),
    rows: TAGS,
    refused: /values of Cat.tag/,
    allowDataLoss: true,
    changes: { tom: { tag: undefined } },
    back: { tom: { tag: null } },
    bare: false,
  },
  "a subtype's new required property fails on its rows": {
    before: animals(SHARED, {}, {}),
    after: animals(SHARED, { lives: p.integer() }, {}),
    rows: { tom: { is: 'Cat' } },
    note: /Cat.lives is required and has no default, so this fails if Cat has rows/,
    fails: /Cat.lives needs a value/,
  },
  "and not on another subtype's": {
    before: animals(SHARED, {}, {}),
    after: animals(SHARED, { lives: p.integer() }, {}),
    rows: { rex: { is: 'Dog' } },
  },
  'a property moves from the subtypes to their parent': {
    before: animals(OWN_TABLES, { tag: text() }, { tag: text() }),
    after: animals(OWN_TABLES, {}, {}, { tag: text() }),
    rows: TAGS,
  },
  'a shared table is split into one for each type': {
    before: animals(SHARED, { tag: text() }, { tag: text() }),
    after: animals(OWN_TABLES, { tag: text() }, { tag: text() }),
    rows: TAGS,
  },
  'a collection between types of one hierarchy, with its columns named, follows a new key': {
    before: () => school(id()),
    after: () => school(p.uuid().primary()),
    rows: { nemo: { is: 'Fish' }, bruce: { is: 'Shark', prey: ['@nemo'] } },
    changes: { nemo: { id: expect.any(String) }, bruce: { id: expect.any(String) } },
    back: false,
  },
  'a label of an enum is renamed': {
    before: orders(['open', 'paid'], (state) => state.default('open')),
    after: orders(['new', 'paid'], (state) => state.default('new')),
    rows: ORDERS,
    rename: ['Order.state.open=new'],
    changes: { a: { state: 'new' } },
  },
  'two labels change places': {
    before: orders(['open', 'paid']),
    after: orders(['open', 'paid']),
    rows: ORDERS,
    rename: ['Order.state.open=paid', 'Order.state.paid=open'],
    changes: { a: { state: 'paid' }, b: { state: 'open' } },
  },
  'a label is renamed in an array': {
    before: orders(['open', 'paid'], (state) => state.array().nullable()),
    after: orders(['new', 'paid'], (state) => state.array().nullable()),
    rows: { a: { is: 'Order', state: ['paid', 'open', 'open'] }, b: { is: 'Order', state: [] }, c: { is: 'Order' } },
    rename: ['Order.state.open=new'],
    changes: { a: { state: ['paid', 'new', 'new'] } },
  },
  'a label goes into another, with leave': {
    before: orders(['open', 'paid']),
    after: orders(['paid']),
    rows: ORDERS,
    rename: ['Order.state.open=paid'],
    refused: /--allow-data-loss/,
    allowDataLoss: true,
    changes: { a: { state: 'paid' } },
    back: { a: { state: 'paid' } },
  },
  'a nullable property becomes required with a default': {
    before: orders(['open', 'paid'], (state) => state.nullable()),
    after: orders(['open', 'paid'], (state) => state.default('open')),
    rows: { ...ORDERS, c: { is: 'Order', state: null } },
    changes: { c: { state: 'open' } },
    back: { c: { state: 'open' } },
  },
  'an entity becomes the root of a shared table': {
    before: fish(),
    after: fish(SHARED),
    rows: FISH,
    adds: { bruce: { is: 'Shark' } },
  },
  'an entity becomes the root of tables for each type': { before: fish(), after: fish(OWN_TABLES), rows: FISH },
  ...Object.fromEntries(
    Object.entries({ 'a shared table': SHARED, 'tables for each type': OWN_TABLES }).flatMap(([where, root]) => [
      [
        `an entity becomes the abstract root of ${where}, and its rows those of a subtype`,
        {
          before: fish(),
          after: fish({ ...root, abstract: true }),
          rows: FISH,
          refused: /every row of Fish, which becomes abstract.*--rename/s,
          rename: ['Fish=Shark'],
          changes: { nemo: { is: 'Shark', ofShark: null }, dory: { is: 'Shark', ofShark: null } },
        },
      ],
      [
        `an entity gets a new parent in ${where}`,
        { before: zoo(root), after: zoo(root, 'Fish'), rows: ZOO, adds: { wanda: { is: 'Fish' } } },
      ],
      [
        `an entity joins a parent that has the same ids in ${where}`,
        {
          before: zoo(root, 'Bird'),
          after: zoo(root, 'Bird', 'Fish'),
          rows: ZOO,
          refused: /Fish.id, which are numbered anew after those of Animal/,
          allowDataLoss: true,
          changes: { nemo: { id: 2 }, dory: { id: 3 } },
          back: false,
          adds: { wanda: { is: 'Fish' } },
        },
      ],
      [
        `two entities get one new parent in ${where}`,
        {
          before: zoo(root),
          after: zoo(root, 'Bird', 'Fish'),
          rows: ZOO,
          allowDataLoss: true,
          changes: renumbered,
          back: renumbered,
        },
      ],
    ]),
  ),
});
