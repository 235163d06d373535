import type { Json } from '../../values/json.ts';
import { descend, type JsonDialect, type JsonPlace, type JsonScalarKind } from '../json-dialect.ts';
import { joinConditions, type Bind } from '../query-dialect.ts';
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

const typeAt = (place: JsonPlace): string => `json_type(${at(place)})`;
const valueAt = (place: JsonPlace): string => `json_extract(${at(place)})`;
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
  const where = condition({ document: `(${place.document} -> ${element}.fullkey)`, path: [], depth });
  return `exists (select 1 from json_each(${at(place)}) as ${element} where ${typeAt(place)} = 'array' and ${where})`;
}

function hasOnlyKeys(place: JsonPlace, keys: string[], bind: Bind): string {
  return `not exists (select 1 from json_each(${at(place)}) as member where member.key not in (${keys.map((item) => bind(item)).join(', ')}))`;
}

function equals(place: JsonPlace, value: Json, bind: Bind): string {
  if (!isContainer(value)) return equalsScalar(place, value, bind);
  if (Array.isArray(value)) {
    const array = `(${place.document} -> ${at({ ...place, document: '' }).slice(2)})`;
    const elements = value.map((item, index) =>
      equals({ ...place, document: `(${array} -> ${index})`, path: [] }, item, bind),
    );
    return all([`${typeAt(place)} = 'array'`, `json_array_length(${at(place)}) = ${value.length}`, ...elements]);
  }
  return all([
    `${typeAt(place)} = 'object'`,
    hasOnlyKeys(place, Object.keys(value), bind),
    ...Object.entries(value).map(([key, member]) => equals(descend(place, key), member, bind)),
  ]);
}

function contains(place: JsonPlace, value: Json, bind: Bind): string {
  if (!isContainer(value)) return equalsScalar(place, value, bind);
  const parts = Array.isArray(value)
    ? value.map((item) => someElement(place, (element) => contains(element, item, bind)))
    : Object.entries(value).map(([key, member]) => contains(descend(place, key), member, bind));
  return all([`${typeAt(place)} = '${Array.isArray(value) ? 'array' : 'object'}'`, ...parts]);
}

function containedIn(place: JsonPlace, value: Json, bind: Bind): string {
  if (!isContainer(value)) return equalsScalar(place, value, bind);
  if (Array.isArray(value)) {
    const isStray = (element: JsonPlace): string =>
      `not coalesce(${any(value.map((item) => containedIn(element, item, bind)))}, 0)`;
    return all([`${typeAt(place)} = 'array'`, `not ${someElement(place, isStray)}`]);
  }
  return all([
    `${typeAt(place)} = 'object'`,
    hasOnlyKeys(place, Object.keys(value), bind),
    ...Object.entries(value).map(([key, member]) => {
      const inner = descend(place, key);
      return any([`${typeAt(inner)} is null`, containedIn(inner, member, bind)]);
    }),
  ]);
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
    const scalars = Array.isArray(value) ? value.filter((item) => !isContainer(item)) : [];
    return wherePresent(place, any([value, ...scalars].map((item) => containedIn(place, item, bind))));
  },
  hasKey: (place, key, bind) =>
    wherePresent(place, any([`${typeAt(descend(place, key))} is not null`, containsAtTop(place, key, bind)])),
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
