import fc from 'fast-check';
import { drawn, Drawn, keysOf, resolve, valuesAt } from './drawn.ts';
import { shapes } from './model.ts';
import { among, innerJson, jsonKey, jsonScalar, kinds, Odd, text, weighted } from './values.ts';

export const under = (keys, inner) => fc.tuple(keys, inner).map(([key, value]) => ({ [key]: value }));
export const named = (key: string, inner) => inner.map((value) => ({ [key]: value }));
export const few = (item, minLength = 0, maxLength = 3) => fc.array(item, { minLength, maxLength });

const RANGES = among('$gt', '$gte', '$lt', '$lte');
const nullTest = among(null, { $ne: null }, { $eq: null }, { $exists: true }, { $exists: false });
const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);

/** Changes a drawn value once it is known. */
const changed = (source, change) =>
  fc.tuple(source, fc.nat()).map(([value, seed]) => new Drawn((tables) => change(resolve(value, tables), seed)));

/** A pattern that mostly matches the text it is made of. */
function patternOf(value: string, seed: number): string {
  const steps = Array.from(value, (character, at) => {
    const literal = character.replace(/[%_\\]/, '\\$&');
    // SQLite's glob reads these three as one.
    if (/[\ufffd-\uffff]/.test(character)) return '\ufffd\ufffe\uffff'[(seed + at) % 3];
    return [literal, literal, literal, literal, '_', '%', literal.toUpperCase(), `\\${character}`][
      (seed >> (3 * at)) & 7
    ];
  });
  return steps.join('') + (seed % 3 === 0 ? '%' : '');
}

function patterns(source) {
  const pattern = weighted(
    [12, changed(source, patternOf)],
    [1, text.map((raw) => (raw.endsWith('\\') ? new Odd(raw) : raw))],
  );
  return weighted([20, under(among('$like', '$ilike'), pattern)], [1, among(/^a/, /b.$/i, /a.*\?/)]);
}

export const anyKey = (entity: string) => {
  const parts = shapes[entity].key.map((name) => kinds[shapes[entity].values[name]].valid);
  return parts.length > 1 ? fc.tuple(...parts) : parts[0];
};
export const someKey = (entity: string) => weighted([15, drawn(keysOf(entity), anyKey(entity))], [1, anyKey(entity)]);

function valueCondition(kind, find) {
  if (kind.family === 'json') return documentCondition(find);
  const stored = drawn(find, kind.valid);
  const operand = weighted([14, stored], [5, kind.valid], [1, kind.odd]);
  if (kind.family === 'array') {
    const part = weighted([1, operand], [1, changed(stored, (items, seed) => items.slice(seed % 2).reverse())]);
    return weighted(
      [1, nullTest],
      [2, under(among('$eq', '$ne'), operand)],
      [5, under(among('$contains', '$contained', '$overlap'), part)],
    );
  }
  return weighted(
    [2, nullTest],
    [2, operand],
    [3, under(among('$eq', '$ne'), operand)],
    [6, under(RANGES, operand)],
    [1, fc.record({ $gte: operand, $lte: operand })],
    [3, under(among('$in', '$nin'), few(weighted([12, operand], [1, among(null)])))],
    [kind.family === 'text' ? 12 : 0, patterns(stored)],
  );
}

/** Every value in a document, with the keys that lead to it. */
function placesIn(value, path = []) {
  const inner = isObject(value) ? Object.entries(value).flatMap(([key, item]) => placesIn(item, [...path, key])) : [];
  return [{ path, value }, ...inner];
}

function documentCondition(find) {
  const place = drawn(
    (tables) =>
      find(tables).flatMap((document) => (document === null || document === undefined ? [] : placesIn(document))),
    fc.record({ path: few(jsonKey, 1, 2), value: innerJson }),
  );
  const operator = among(
    ...'$eq $eq $ne $in $nin $gt $gte $lt $lte $like $ilike $exists $contains $contains $contained $overlap $hasKey $hasKeys $hasSomeKeys $elemMatch'.split(
      ' ',
    ),
  );
  return fc.tuple(place, operator, innerJson, jsonScalar, jsonKey, fc.nat()).map(
    ([drawnPlace, name, other, scalar, key, seed]) =>
      new Drawn((tables) => {
        const { path, value: own } = resolve(drawnPlace, tables);
        const value = seed % 5 === 0 ? other : own;
        const keys = isObject(value) ? Object.keys(value) : [];
        const part = Array.isArray(value)
          ? value.slice(seed % 2)
          : isObject(value)
            ? Object.fromEntries(Object.entries(value).slice(seed % 2))
            : value;
        const bound = typeof value === 'object' ? scalar : value;
        const pattern = patternOf(String(bound), seed);
        const operand = {
          $eq: value,
          $ne: value,
          $in: [value, scalar],
          $nin: [value, scalar],
          $like: pattern,
          $ilike: pattern,
          $exists: seed % 2 === 0,
          $contains: part ?? scalar,
          $contained: value ?? scalar,
          $overlap: [part, scalar].flat(),
          $hasKey: keys[0] ?? key,
          $hasKeys: keys,
          $hasSomeKeys: [...keys.slice(1), key],
          $elemMatch: { [key]: { $gte: scalar } },
        };
        return path.reduceRight((inner, step) => ({ [step]: inner }), {
          [name]: name in operand ? operand[name] : bound,
        });
      }),
  );
}

function memberConditions(entity: string, shape, path: string[] = []) {
  return weighted(
    ...Object.entries(shape.values).map(([name, kind]) => [
      kind === 'doc' ? 6 : 1,
      named(name, valueCondition(kinds[kind], valuesAt(entity, [...path, name]))),
    ]),
  );
}

function buildFilter(entity: string, depth: number) {
  const shape = shapes[entity];
  const key = (target) => weighted([1, someKey(target)], [1, under(among('$in', '$nin'), few(someKey(target), 1))]);
  const choices = [
    [12, memberConditions(entity, shape)],
    ...Object.entries(shape.embedded ?? {}).map(([name, inner]) => [
      2,
      named(name, memberConditions(entity, inner, [name])),
    ]),
    ...Object.entries(shape.one ?? {}).map(([name, target]) => [
      1,
      named(name, weighted([1, among(null, { $ne: null })], [3, key(target)])),
    ]),
  ];
  if (depth === 0) return weighted(...choices);
  const inner = filterOf(entity, depth - 1);
  return weighted(
    ...choices,
    [
      shape.key.length > 1 ? 4 : 0,
      fc.record(
        Object.fromEntries(
          shape.key.map((name) => [name, valueCondition(kinds[shape.values[name]], valuesAt(entity, [name]))]),
        ),
        { noNullPrototype: true },
      ),
    ],
    [4, named('$or', few(inner, 1))],
    [1, named('$and', few(inner, 0, 2))],
    [1, fc.tuple(inner, inner).map(([a, b]) => ({ ...a, ...b }))],
    [3, named('$not', inner)],
    ...Object.entries(shape.one ?? {}).map(([name, target]) => [1, named(name, filterOf(target, depth - 1))]),
    ...Object.entries(shape.many ?? {}).flatMap(([name, target]) => [
      [entity === 'Animal' ? 1 : 4, named(name, filterOf(target, depth - 1))],
      [entity === 'Animal' ? 2 : 8, named(name, under(among('$some', '$none', '$every'), filterOf(target, depth - 1)))],
    ]),
  );
}

const filters = new Map();

export function filterOf(entity: string, depth = 3) {
  const key = `${entity} ${depth}`;
  if (!filters.has(key)) filters.set(key, buildFilter(entity, depth));
  return filters.get(key);
}

export const propertiesOf = (shape, isWanted) =>
  Object.keys(shape.values).filter((name) => isWanted(kinds[shape.values[name]].family));
export const isOrdered = (family: string) => family !== 'json' && family !== 'array';

/** One term of an order. A cursor takes only the entity's own values. */
export function orderOf(entity: string, reach: 'own' | 'one' | 'many') {
  const shape = shapes[entity];
  const direction = weighted(
    [3, among('asc', 'desc')],
    [1, among('asc nulls first', 'asc nulls last', 'desc nulls first', 'desc nulls last')],
  );
  const own = (of) => under(among(...propertiesOf(of, isOrdered)), direction);
  if (reach === 'own') return own(shape);
  const related = { ...shape.one, ...(reach === 'many' && shape.many) };
  return weighted(
    [10, own(shape)],
    [shape.values.doc ? 2 : 0, named('doc', under(jsonKey, direction))],
    ...Object.entries(shape.embedded ?? {}).map(([name, inner]) => [inner.isList ? 0 : 2, named(name, own(inner))]),
    ...Object.keys(shape.one ?? {}).map((name) => [1, named(name, direction)]),
    ...Object.entries(related).map(([name, target]) => [1, named(name, own(shapes[target]))]),
  );
}
