import type { Json } from '../../values/json.ts';
import { descend, type JsonDialect, type JsonPlace, type JsonScalarKind } from '../json-dialect.ts';
import { joinConditions, type Bind } from '../query-dialect.ts';
import { FEW, forEachItem, hasAll, hasSome, rowsOf, scalarOf } from './json-lists.ts';
import { decimalOrderKey } from './queries.ts';
import { literal } from './sql-text.ts';

type Container = Json[] | { [key: string]: Json };

const TYPES = { number: `('integer', 'real')`, string: `('text')`, boolean: `('true', 'false')` };

/** The document and the path, as SQLite's JSON functions take them. */
function at({ document, path }: JsonPlace): string {
  // A quote would end the key in some versions even after a backslash, so it is written as a code.
  const keys = path.map(
    (key) =>
      `."${JSON.stringify(key)
        .slice(1, -1)
        .replace(/\\["\\]/g, (e) => (e === '\\"' ? '\\u0022' : e))}"`,
  );
  return `${document}, ${literal(`$${keys.join('')}`)}`;
}

const rowAt = ({ row, path }: JsonPlace): string | undefined => (path.length === 0 ? row : undefined);
const typeAt = (place: JsonPlace): string => (rowAt(place) ? `${place.row}.type` : `json_type(${at(place)})`);
const valueAt = (place: JsonPlace): string => (rowAt(place) ? `${place.row}.value` : `json_extract(${at(place)})`);
const isContainer = (value: Json): value is Container => typeof value === 'object' && value !== null;
const all = (conditions: string[]): string => joinConditions('and', conditions);
const any = (conditions: string[]): string => joinConditions('or', conditions);

/** A fraction goes through SQLite's own JSON reader, so that it is rounded just as the stored one is. */
function operand(value: string | number | boolean, bind: Bind): string {
  return typeof value === 'number' && !Number.isSafeInteger(value)
    ? `json_extract(${bind(String(value))}, '$')`
    : bind(value);
}

function compare(place: JsonPlace, operator: string, value: string | number | boolean, bind: Bind): string {
  const kind = typeof value as JsonScalarKind;
  return `(${typeAt(place)} in ${TYPES[kind]} and ${valueAt(place)} ${operator} ${operand(value, bind)})`;
}

function equalsScalar(place: JsonPlace, value: Exclude<Json, Container>, bind: Bind): string {
  return value === null ? `${typeAt(place)} = 'null'` : compare(place, '=', value, bind);
}

/** Null where the place is missing, and otherwise true or false, whatever is missing further in. */
function wherePresent(place: JsonPlace, condition: string): string {
  return `(case when ${typeAt(place)} is not null then coalesce(${condition}, 0) end)`;
}

function someElement(place: JsonPlace, condition: (element: JsonPlace) => string): string {
  const depth = place.depth + 1;
  const element = `element${depth}`;
  // Looking each element up in the array again would take the square of its length.
  const document = `(case when ${element}.type in ('array', 'object') then ${element}.value else json_quote(${element}.atom) end)`;
  const where = condition({ document, path: [], depth, row: element });
  return `exists (select 1 from json_each(${at(place)}) as ${element} where ${typeAt(place)} = 'array' and ${where})`;
}

function hasOnlyKeys(place: JsonPlace, keys: string[], bind: Bind): string {
  return `not exists (select 1 from json_each(${at(place)}) as member where member.key not in (${keys.map((item) => bind(item)).join(', ')}))`;
}

const scalarsIn = (values: readonly Json[]): Json[] => values.filter((value) => !isContainer(value));
const keyedScalarOf = (row: string): string => `${row}.key, ${scalarOf(row)}`;

/** The conditions on each member of an array or an object, of which many scalars share one. */
function onMembers(
  value: Container,
  onScalars: (listed: () => string) => string,
  onMember: (key: string, member: Json) => string,
  bind: Bind,
): string[] {
  const members = Object.entries(value);
  const hasMany = scalarsIn(Object.values(value)).length > FEW;
  const listed = (): string => `${rowsOf(value, keyedScalarOf, bind)} where listed.type not in ('array', 'object')`;
  return [
    ...(hasMany ? [onScalars(listed)] : []),
    ...members.flatMap(([key, member]) => (hasMany && !isContainer(member) ? [] : onMember(key, member))),
  ];
}

function hasMembers(place: JsonPlace, value: Container, write: typeof equals, bind: Bind): string[] {
  const array = `(${place.document} -> ${at({ ...place, document: '' }).slice(2)})`;
  const placeOf = (key: string): JsonPlace =>
    Array.isArray(value) ? { document: `(${array} -> ${key})`, path: [], depth: place.depth } : descend(place, key);
  return onMembers(
    value,
    (listed) => hasAll(at(place), keyedScalarOf('item'), listed),
    (key, member) => write(placeOf(key), member, bind),
    bind,
  );
}

function equals(place: JsonPlace, value: Json, bind: Bind): string {
  if (!isContainer(value)) return equalsScalar(place, value, bind);
  const frame = Array.isArray(value)
    ? [`${typeAt(place)} = 'array'`, `json_array_length(${at(place)}) = ${value.length}`]
    : [`${typeAt(place)} = 'object'`, hasOnlyKeys(place, Object.keys(value), bind)];
  return all([...frame, ...hasMembers(place, value, equals, bind)]);
}

/** The place is one of the scalars among `values`, or meets `write` for one of the others. */
function isAmong(place: JsonPlace, values: readonly Json[], write: typeof equals, bind: Bind): string {
  // A list for each type leaves the value bare, as an index on its path has it.
  const lists = Object.entries(TYPES).flatMap(([kind, types]) => {
    const own = values.filter((value) => typeof value === kind);
    if (own.length === 0) return [];
    return `(${typeAt(place)} in ${types} and ${valueAt(place)} in (${rowsOf(own, (row) => `${row}.atom`, bind)}))`;
  });
  const others = values.filter((value) => typeof value === 'object');
  if (others.length === 0) return any(lists);
  return any([
    ...lists,
    wherePresent(
      place,
      forEachItem('or', others, (item, own) => write(place, item, own), bind),
    ),
  ]);
}

/** The place is an array that contains all of the values, or some. */
function hasElements(place: JsonPlace, operator: 'and' | 'or', values: readonly Json[], bind: Bind): string {
  const [scalars, containers] = [scalarsIn(values), values.filter(isContainer)];
  const parts: string[] = [];
  const has = operator === 'and' ? hasAll : hasSome;
  if (scalars.length > 0) parts.push(has(at(place), scalarOf('item'), () => rowsOf(scalars, scalarOf, bind)));
  const hasOne = (item: Json, own: Bind): string => someElement(place, (element) => contains(element, item, own));
  const isOne = (element: JsonPlace): string =>
    `${typeAt(element)} in ('array', 'object') and ${isAmong(element, containers, contains, bind)}`;
  if (containers.length > 0)
    parts.push(operator === 'and' ? forEachItem('and', containers, hasOne, bind) : someElement(place, isOne));
  return all([`${typeAt(place)} = 'array'`, joinConditions(operator, parts)]);
}

function contains(place: JsonPlace, value: Json, bind: Bind): string {
  if (!isContainer(value)) return equalsScalar(place, value, bind);
  if (Array.isArray(value)) return hasElements(place, 'and', value, bind);
  return all([`${typeAt(place)} = 'object'`, ...hasMembers(place, value, contains, bind)]);
}

function containedIn(place: JsonPlace, value: Json, bind: Bind): string {
  if (!isContainer(value)) return equalsScalar(place, value, bind);
  if (Array.isArray(value)) {
    const isStray = (element: JsonPlace): string => `not coalesce(${isAmong(element, value, containedIn, bind)}, 0)`;
    return all([`${typeAt(place)} = 'array'`, `not ${someElement(place, isStray)}`]);
  }
  const frame = [`${typeAt(place)} = 'object'`, hasOnlyKeys(place, Object.keys(value), bind)];
  const members = onMembers(
    value,
    (listed) =>
      `not exists (select 1 from json_each(${at(place)}) as item where item.key in (select key from (${listed()})) ` +
      `and not coalesce((${keyedScalarOf('item')}) in (${listed()}), 0))`,
    (key, member) => any([`${typeAt(descend(place, key))} is null`, containedIn(descend(place, key), member, bind)]),
    bind,
  );
  return all([...frame, ...members]);
}

/** At the top level alone, Postgres lets an array contain a bare scalar. */
function containsAtTop(place: JsonPlace, value: Json, bind: Bind): string {
  const whole = contains(place, value, bind);
  return isContainer(value) ? whole : any([whole, contains(place, [value], bind)]);
}

export const json: JsonDialect = {
  isNull: (place) => `${valueAt(place)} is null`,
  equals: (place, value, bind) =>
    isContainer(value) ? wherePresent(place, equals(place, value, bind)) : equalsScalar(place, value, bind),
  compare,
  contains: (place, value, bind) => wherePresent(place, containsAtTop(place, value, bind)),
  containedIn(place, value, bind) {
    const whole = containedIn(place, value, bind);
    const scalars = Array.isArray(value) ? scalarsIn(value) : [];
    return wherePresent(place, any([whole, isAmong(place, scalars, equals, bind)]));
  },
  isAmong: (place, values, bind) => isAmong(place, values, equals, bind),
  overlaps: (place, values, bind) => wherePresent(place, hasElements(place, 'or', values, bind)),
  hasKeys(place, which, keys, bind) {
    // As on Postgres, a string counts as a key, and so does one in an array.
    const name = `case when ${typeAt(place)} = 'object' then item.key when item.type = 'text' then item.atom end`;
    const listed = (): string => rowsOf(keys, (row) => `${row}.atom`, bind);
    return wherePresent(place, (which === 'all' ? hasAll : hasSome)(at(place), name, listed));
  },
  someElement,
  scalar: (place, kind) => `(case when ${typeAt(place)} in ${TYPES[kind]} then ${valueAt(place)} end)`,
  indexed: (place) => `(${valueAt(place)})`,
  member(place, type) {
    if (type.kind === 'decimal') return decimalOrderKey(valueAt(place));
    return type.kind === 'integer' && type.bits === 64 ? `(cast(${valueAt(place)} as integer))` : `(${valueAt(place)})`;
  },
  memberValue(value, type, bind) {
    if (type.kind === 'decimal') return decimalOrderKey(literal(value));
    return type.kind === 'integer' && type.bits === 64 ? bind(BigInt(value)) : operand(value, bind);
  },
};
