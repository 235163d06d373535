import { inspect, isDeepStrictEqual } from 'node:util';
import { inKeyOrder, keyOf, shapes } from './model.ts';
import { cursorOrder } from './perform.ts';
import { kinds } from './values.ts';

// What the answers must be, worked out with none of Brackish's code: two providers can be wrong alike.

const UNKNOWN = Symbol('beyond the oracle');
const giveUp = () => {
  throw UNKNOWN;
};

// SQL's three truth values.
const not = (truth) => (truth === null ? null : !truth);
const any = (truths) => (truths.includes(true) ? true : truths.includes(null) ? null : false);
const all = (truths) => not(any(truths.map(not)));

function compare(family: string, a, b): number {
  // UTF-8 bytes sort as code points do.
  if (['text', 'token', 'bytes'].includes(family)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (family === 'array') return isDeepStrictEqual(a, b) ? 0 : 1;
  const [x, y] = family === 'decimal' ? [a, b].map((text) => BigInt(text.replace('.', ''))) : [a, b];
  return x < y ? -1 : x > y ? 1 : 0;
}

function like(value: string, pattern: string, flags: string): boolean {
  const source = pattern.replace(
    /\\?./gsu,
    (step) => ({ '%': '.*', _: '.' })[step] ?? `\\u{${Array.from(step).at(-1).codePointAt(0).toString(16)}}`,
  );
  return new RegExp(`^${source}$`, `su${flags}`).test(value);
}

function test(family: string, value, operator: string, operand) {
  if (operator === '$exists') return (value !== null) === operand;
  if (operator === '$ne') return not(test(family, value, '$eq', operand));
  if (operator === '$nin') return not(test(family, value, '$in', operand));
  if (operator === '$in') return any(operand.map((item) => (item === null ? null : test(family, value, '$eq', item))));
  if (operand === null) return value === null;
  if (value === null) return null;
  if (operator === '$like' || operator === '$ilike') return like(value, operand, operator === '$ilike' ? 'i' : '');
  if (operator === '$contains') return operand.every((item) => value.includes(item));
  if (operator === '$contained') return value.every((item) => operand.includes(item));
  if (operator === '$overlap') return value.some((item) => operand.includes(item));
  const sign = compare(family, value, operand);
  return { $eq: sign === 0, $gt: sign > 0, $gte: sign >= 0, $lt: sign < 0, $lte: sign <= 0 }[operator];
}

function familyOf(shape, name: string): string {
  const family = kinds[shape.values[name]]?.family;
  return family === undefined || family === 'json' ? giveUp() : family;
}

function relatedRows(tables, shape, row, name: string) {
  const isKey = (entity, key, other) => String(keyOf(entity, other)) === String(key);
  const target = shape.one?.[name];
  if (target) return tables[target].filter((other) => isKey(target, row?.[name], other));
  if (name === 'labels') return tables.Label.filter(({ id }) => row.labels.includes(id));
  if (shape === shapes.Label) return tables.Animal.filter(({ labels }) => labels.includes(row.id));
  const [entity, property] = shape === shapes.Tank ? ['Tank', 'tank'] : ['Slot', 'slot'];
  return tables.Animal.filter((animal) => isKey(entity, animal[property], row));
}

/** A missing row counts as one of nulls, as in a left join. */
function matchesRelated(tables, shape, row, name: string, condition) {
  const [[operator, operand] = []] = condition?.constructor === Object ? Object.entries(condition) : [];
  const one = shape.one?.[name];
  if (one) {
    const [related] = relatedRows(tables, shape, row, name);
    if (condition === null || operator === '$ne') return (related === undefined) === (condition === null);
    if (operator !== undefined && operator !== '$in' && operator !== '$nin')
      return matches(tables, shapes[one], related, condition);
    const isAmong = related ? (operand ?? [condition]).map(String).includes(String(keyOf(one, related))) : null;
    return operator === '$nin' ? not(isAmong) : isAmong;
  }
  // A plain condition on a collection is a join, which other conditions may share.
  if (!row || !['$some', '$none', '$every'].includes(operator)) giveUp();
  const truths = relatedRows(tables, shape, row, name).map((item) =>
    matches(tables, shapes[shape.many[name]], item, operand),
  );
  return operator === '$some' ? truths.includes(true) : !truths.includes(operator === '$none');
}

function matches(tables, shape, row, where) {
  return all(
    Object.entries(where).map(([key, condition]) => {
      // MikroORM drops an empty condition, even from an `$or`.
      if (key === '$and')
        return condition.length > 0 ? all(condition.map((inner) => matches(tables, shape, row, inner))) : giveUp();
      if (key === '$or') return any(condition.map((inner) => matches(tables, shape, row, inner)));
      if (key === '$not') return not(matches(tables, shape, row, condition));
      if (shape.one?.[key] || shape.many?.[key]) return matchesRelated(tables, shape, row, key, condition);
      const inner = shape.embedded?.[key];
      if (inner?.isList) return (row?.[key] ?? []).some((item) => matches(tables, inner, item, condition));
      if (inner) return matches(tables, inner, row?.[key], condition);
      if (condition instanceof RegExp) giveUp();
      const operators = condition?.constructor === Object ? condition : { $eq: condition };
      const family = familyOf(shape, key);
      return all(
        Object.entries(operators).map(([operator, operand]) => test(family, row?.[key] ?? null, operator, operand)),
      );
    }),
  );
}

function compareBy(shape, term, a, b): number {
  const [[name, direction]] = Object.entries(term);
  if (shape.embedded?.[name]) return compareBy(shape.embedded[name], direction, a[name], b[name]);
  const family = familyOf(shape, name);
  const [x, y] = [a?.[name] ?? null, b?.[name] ?? null];
  const nullsFirst = direction === 'desc' || direction.endsWith('first');
  if (x === null || y === null) return ((x === null) - (y === null)) * (nullsFirst ? -1 : 1);
  return compare(family, x, y) * (direction.startsWith('desc') ? -1 : 1);
}

function sorted(shape, rows, orderBy) {
  // Ties go by primary key, in the direction of the last term.
  const last = JSON.stringify(orderBy.at(-1)).includes('"desc') ? 'desc' : 'asc';
  const terms = [...orderBy, ...shape.key.map((name) => ({ [name]: last }))];
  return rows.toSorted((a, b) => terms.reduce((sign, term) => sign || compareBy(shape, term, a, b), 0));
}

/** The result of a read of keys or of a count. Nothing for what the oracle does not cover. */
export function expectedRead(tables, operation) {
  const { kind, entity, where, limit = Infinity, offset = 0 } = operation;
  if (!['keys', 'select', 'cursor', 'count'].includes(kind)) return undefined;
  const orderBy = kind === 'cursor' ? cursorOrder(operation) : operation.orderBy;
  try {
    const rows = tables[entity].filter((row) => matches(tables, shapes[entity], row, where));
    if (kind === 'count') return rows.length;
    const ordered = orderBy ? sorted(shapes[entity], rows, orderBy) : inKeyOrder(entity, rows);
    return ordered.slice(offset, offset + limit).map((row) => keyOf(entity, row));
  } catch (error) {
    if (error === UNKNOWN) return undefined;
    throw error;
  }
}

/** Each property that a row does not hold as it was written. */
function lostProperties(shape, written, row): string[] {
  return Object.keys(written).flatMap((name) => {
    const [value, stored, inner] = [written[name], row?.[name] ?? null, shape.embedded?.[name]];
    // MikroORM takes null for "use the default" where a column cannot be null.
    if (name === 'labels' || (name === 'rank' && value === null)) return [];
    if (!inner || value === null || (inner.isList && value.length !== stored?.length)) {
      if (isDeepStrictEqual(value, stored)) return [];
      return `${name}, given as ${inspect(value, { depth: null })} and stored as ${inspect(stored, { depth: null })}`;
    }
    const lost = [value].flat().flatMap((item, at) => lostProperties(inner, item, [stored].flat()[at]));
    return lost.map((member) => `${name}.${member}`);
  });
}

/** Names a value that a successful write should have stored, and did not. */
export function lostValue(before, after, operation): string | undefined {
  const { kind, entity, rows = [], edits = [], where, changes, action } = operation;
  if (kind === 'transaction' || kind === 'upsertByCode' || action === 'ignore') return undefined;
  // A unit of work makes one entity of two with the same key.
  if (kind === 'create' && new Set(rows.map((row) => String(keyOf(entity, row)))).size < rows.length) return undefined;
  const matched = changes ? (expectedRead(before, { kind: 'keys', entity, where }) ?? []) : [];
  const written = new Map([
    ...rows.map((row) => [String(keyOf(entity, row)), row]),
    ...edits.map((edit) => [String(edit.key), edit.changes]),
    ...matched.map((key) => [String(key), changes]),
  ]);
  for (const row of after[entity]) {
    const [lost] = lostProperties(shapes[entity], written.get(String(keyOf(entity, row))) ?? {}, row);
    if (lost) return `${entity} ${keyOf(entity, row)}’s ${lost}`;
  }
  return undefined;
}
