import fc from 'fast-check';
import { drawn, keysOf } from './drawn.ts';
import { anyKey, few, filterOf, isOrdered, named, orderOf, propertiesOf, someKey } from './filters.ts';
import { keyOf, shapes } from './model.ts';
import { among, kinds, weighted } from './values.ts';

const record = (required, optional = {}) =>
  fc.record({ ...required, ...optional }, { requiredKeys: Object.keys(required), noNullPrototype: true });
const merged = (parts) => Object.assign({}, ...parts);
const perEntity = (make) =>
  weighted(
    ...Object.keys(shapes).map((entity) => [
      entity === 'Animal' ? 9 : 1,
      fc.tuple(named('entity', among(entity)), make(entity, shapes[entity])).map(merged),
    ]),
  );

/** Values for each property but the key. With `isHostile`, some are odd and some relations lead nowhere. */
function valuesOf(shape, isHostile: boolean) {
  const values = {};
  for (const [name, kind] of Object.entries(shape.values)) {
    if (name === 'nameKey' || shape.key?.includes(name)) continue;
    const isRequired = name === 'name' || name === 'rank';
    values[name] = weighted(
      [20, kinds[kind].valid],
      [isRequired && !isHostile ? 0 : 2, among(null)],
      [isHostile ? 3 : 0, kinds[kind].odd],
    );
  }
  for (const [name, inner] of Object.entries(shape.embedded ?? {})) {
    const members = valuesOf(inner, isHostile);
    const object = isHostile || inner.isList ? someOf(members, 6) : record({}, members);
    values[name] = weighted([8, inner.isList ? few(object) : object], [1, among(null)]);
  }
  for (const [name, target] of Object.entries(shape.one ?? {})) {
    values[name] = weighted([6, isHostile ? someKey(target) : drawn(keysOf(target), among(null))], [1, among(null)]);
  }
  return values;
}

const someOf = (values, most: number) =>
  few(fc.oneof(...Object.entries(values).map(([name, value]) => named(name, value))), 1, most).map(merged);
const keyed = (shape) => record(Object.fromEntries(shape.key.map((name) => [name, kinds[shape.values[name]].valid])));

function firstRows(entity: string, minLength: number, maxLength: number) {
  const shape = shapes[entity];
  const { name, code, ...optional } = valuesOf(shape, false);
  const required = name ? { name, code, labels: few(drawn(keysOf('Label'), among(null)), 0, 2) } : {};
  const row = fc.tuple(keyed(shape), record(required, optional)).map(merged);
  return fc
    .uniqueArray(row, { minLength, maxLength, selector: (values) => String(keyOf(entity, values)) })
    .map((rows) =>
      rows.map((values, at) =>
        rows.findIndex((other) => other.code === values.code) < at && code ? { ...values, code: null } : values,
      ),
    );
}

const POPULATE = {
  Animal: ['tank', 'slot', 'labels', 'tank.animals'],
  Tank: ['animals', 'animals.labels'],
  Slot: ['animals', 'animals.tank'],
  Label: ['animals', 'animals.slot'],
};

const reads = perEntity((entity, shape) => {
  const where = weighted([8, filterOf(entity)], [1, among({})]);
  const page = { limit: fc.integer({ min: 1, max: 5 }), offset: fc.nat(2) };
  const order = (reach) => few(orderOf(entity, reach), 1);
  const loose = weighted([1, where], [1, among({})]);
  const some = (isWanted) => fc.uniqueArray(among(...propertiesOf(shape, isWanted)), { maxLength: 2 });
  const comparable = some((family) => isOrdered(family) && family !== 'bytes');
  const numeric = some((family) => family === 'number' || family === 'decimal');
  const loading = {
    populate: fc.subarray(POPULATE[entity], { minLength: 1, maxLength: 2 }),
    strategy: among('joined', 'select-in'),
  };
  return weighted(
    [20, record({ kind: among('keys'), where })],
    [8, record({ kind: among('keys', 'select'), where: loose, orderBy: order('one') })],
    [4, record({ kind: among('keys', 'select'), where: loose, orderBy: order('one') }, page)],
    [3, record({ kind: among('count'), where })],
    [1, record({ kind: among('find'), where, ...loading })],
    [2, record({ kind: among('find'), where: loose, orderBy: order('many'), ...loading }, page)],
    [
      2,
      record({
        kind: among('cursor'),
        where: loose,
        order: order('own'),
        size: fc.integer({ min: 2, max: 4 }),
        isBackward: fc.boolean(),
      }),
    ],
    [
      4,
      record(
        { kind: among('aggregate'), where: loose, sum: numeric, avg: numeric, min: comparable, max: comparable },
        { groupBy: comparable },
      ),
    ],
  );
});

const write = perEntity((entity, shape) => {
  const values = valuesOf(shape, true);
  const changes = someOf(values, 3);
  const name = values.name ? weighted([30, named('name', kinds.text.valid)], [1, among({})]) : among({});
  const row = fc.tuple(keyed(shape), name, changes).map(merged);
  const newRow = entity === 'Animal' ? weighted([1, row], [2, fc.tuple(name, changes).map(merged)]) : row;
  const where = filterOf(entity, 1);
  const key = drawn(keysOf(entity), anyKey(entity));
  const onConflict = { action: among('merge', 'merge', 'ignore') };
  return weighted(
    [3, record({ kind: among('insert', 'create', 'builderInsert'), rows: few(newRow, 1, 1) })],
    [3, record({ kind: among('insertMany', 'create', 'builderInsert'), rows: few(newRow, 2) })],
    [4, record({ kind: among('assign'), edits: few(record({ key, changes }), 1) })],
    [4, record({ kind: among('nativeUpdate', 'builderUpdate'), where, changes })],
    [1, record({ kind: among('nativeDelete', 'builderDelete'), where })],
    [1, record({ kind: among('remove'), keys: few(key, 1, 2) })],
    [2, record({ kind: among('upsert'), rows: few(row, 1, 1), ...onConflict })],
    [3, record({ kind: among('upsertMany', 'builderUpsert'), rows: few(row, 1, 4), ...onConflict })],
    [
      entity === 'Animal' ? 1 : 0,
      record({ kind: among('upsertByCode'), rows: few(fc.tuple(row, named('code', kinds.code.valid)).map(merged), 1) }),
    ],
    [entity === 'Animal' ? 1 : 0, record({ kind: among('link'), key, labels: few(someKey('Label')) })],
  );
});

const transaction = record({
  kind: among('transaction'),
  writes: few(write, 1),
  // What the callback does about a failed write, and how it ends.
  style: among('plain', 'plain', 'swallow', 'nested', 'rollback', 'readOnly'),
});

/** Rows to start from, and the operations that follow on them. */
export const scenarios = record({
  rows: record({
    Tank: firstRows('Tank', 2, 4),
    Slot: firstRows('Slot', 2, 4),
    Label: firstRows('Label', 2, 4),
    Animal: firstRows('Animal', 5, 9),
  }),
  operations: fc.array(weighted([42, reads], [6, write], [1, transaction]), {
    maxLength: 200,
    size: 'max',
  }),
});
