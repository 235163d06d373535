import { defineEntity, p, sortKey } from 'brackish';
import { migratedModel } from '../support/spec.ts';

/** One nullable property of each type. `values.ts` has their values under the same names. */
function everyType() {
  return {
    text: p.text().nullable(),
    short: p.string().length(4).nullable(),
    padded: p.character().length(3).nullable(),
    small: p.smallint().nullable(),
    int: p.integer().nullable(),
    big: p.bigint().nullable(),
    price: p.decimal().precision(15).scale(2).nullable(),
    wide: p.decimal().precision(30).scale(4).nullable(),
    float: p.double().nullable(),
    flag: p.boolean().nullable(),
    diet: p.enum(['plants', "it's ?", 'Meat']).nullable(),
    level: p.enum([0, 2, 10]).nullable(),
    uuid: p.uuid().nullable(),
    day: p.date().nullable(),
    time: p.time(3).nullable(),
    instant: p.datetime().nullable(),
    doc: p.json().nullable(),
    words: p.array().nullable(),
    counts: p.integer().array().nullable(),
    floats: p.double().array().nullable(),
    prices: p.decimal().precision(20).scale(2).array().nullable(),
  };
}

const Parts = defineEntity({ name: 'Parts', embeddable: true, properties: everyType() });

const Origin = defineEntity({
  name: 'Origin',
  embeddable: true,
  properties: () => {
    const { text, big, wide, instant, doc } = everyType();
    return { text, big, wide, instant, doc };
  },
});

const Tank = defineEntity({
  name: 'Tank',
  properties: {
    id: p.bigint().primary(),
    text: everyType().text,
    wide: everyType().wide,
    animals: () => p.oneToMany(Animal).mappedBy('tank').orderBy({ price: 'desc', id: 'asc' }),
  },
});

const Slot = defineEntity({
  name: 'Slot',
  properties: {
    zone: p.string().length(20).primary(),
    place: p.bigint().primary().autoincrement(false),
    float: everyType().float,
    animals: () => p.oneToMany(Animal).mappedBy('slot'),
  },
});

const Label = defineEntity({
  name: 'Label',
  properties: {
    id: p.uuid().primary(),
    text: everyType().text,
    big: everyType().big,
    animals: () => p.manyToMany(Animal).mappedBy('labels'),
  },
});

const Animal = defineEntity({
  name: 'Animal',
  properties: {
    id: p.integer().primary(),
    name: p.text().index(),
    nameKey: sortKey('name').index(),
    code: p.string().nullable().unique(),
    rank: p.integer().default(7).check('rank <> 13'),
    motto: p.text().nullable().default("who? it's \\"),
    ...everyType(),
    bytes: p.uint8array().nullable(),
    origin: () => p.embedded(Origin).nullable(),
    parts: () => p.embedded(Parts).object().nullable(),
    spares: () => p.embedded(Parts).array().nullable(),
    tank: () => p.manyToOne(Tank).nullable().deleteRule('set null'),
    slot: () => p.manyToOne(Slot).nullable().deleteRule('no action'),
    labels: () => p.manyToMany(Label).inversedBy('animals'),
  },
});

export const entities = { Tank, Slot, Label, Animal };
export const model = migratedModel({ entities: [Parts, Origin, ...Object.values(entities)] });

const sameNames = (...names: string[]) => Object.fromEntries(names.map((name) => [name, name]));
const PARTS = { values: sameNames(...Object.keys(everyType())) };

/** The model as the generators see it. `values` gives each property's kind in `values.ts`. */
export const shapes = {
  Tank: { key: ['id'], values: { id: 'tankId', ...sameNames('text', 'wide') }, many: { animals: 'Animal' } },
  Slot: { key: ['zone', 'place'], values: sameNames('zone', 'place', 'float'), many: { animals: 'Animal' } },
  Label: { key: ['id'], values: { id: 'labelId', ...sameNames('text', 'big') }, many: { animals: 'Animal' } },
  Animal: {
    key: ['id'],
    values: {
      name: 'text',
      nameKey: 'text',
      motto: 'text',
      ...sameNames('id', 'code', 'rank', 'bytes'),
      ...PARTS.values,
    },
    embedded: {
      origin: { values: sameNames('text', 'big', 'wide', 'instant', 'doc') },
      parts: PARTS,
      spares: { ...PARTS, isList: true },
    },
    one: { tank: 'Tank', slot: 'Slot' },
    many: { labels: 'Label' },
  },
};

/** An entity or an embeddable as plain data, with the relations that `populate` names. */
export function plain(shape, entity, populate: string[] = []) {
  if (entity === null || entity === undefined) return null;
  const row = {};
  for (const name in shape.values) row[name] = entity[name] ?? null;
  if (row.bytes) row.bytes = Uint8Array.from(row.bytes);
  for (const [name, inner] of Object.entries(shape.embedded ?? {})) {
    row[name] = inner.isList ? (entity[name]?.map((item) => plain(inner, item)) ?? null) : plain(inner, entity[name]);
  }
  for (const [name, target] of Object.entries({ ...shape.one, ...shape.many })) {
    const below = populate.filter((path) => path.split('.')[0] === name).map((path) => path.slice(name.length + 1));
    const read = (related) => (below.length > 0 ? plain(shapes[target], related, below) : keyOf(target, related));
    if (shape.one?.[name]) row[name] = entity[name] ? read(entity[name]) : null;
    else if (below.length > 0) {
      const items = entity[name].getItems();
      row[name] = (shape === shapes.Tank ? items : inKeyOrder(target, items)).map(read);
    }
  }
  return row;
}

export function keyOf(entity: string, row) {
  const parts = shapes[entity].key.map((name) => row[name]);
  return parts.length > 1 ? parts : parts[0];
}

/** For rows whose order the contract leaves open. */
export function inKeyOrder(entity: string, rows) {
  return rows.toSorted((a, b) => (String(keyOf(entity, a)) < String(keyOf(entity, b)) ? -1 : 1));
}
