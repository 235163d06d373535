import type { ScalarType } from '../values/column-type.ts';
import type { Json } from '../values/json.ts';
import type { Bind } from './query-dialect.ts';

/** A place in a JSON document. */
export interface JsonPlace {
  /** The SQL of the document. */
  document: string;
  /** Object keys, from the outside in. */
  path: readonly string[];
  /** How many arrays were entered on the way to `document`, to keep the aliases of subqueries apart. */
  depth: number;
  /** The alias of the row that `document` is an element's, where the engine has its type and value at hand. */
  row?: string;
}

export type JsonScalarKind = 'number' | 'string' | 'boolean';

/**
 * Conditions on JSON, with the meaning that Postgres gives `jsonb`. Unless it says otherwise, each is null where the
 * place does not exist, and true or false where it does.
 */
export interface JsonDialect {
  /** True where the place is missing or holds JSON's null; never null. */
  isNull(place: JsonPlace): string;
  equals(place: JsonPlace, value: Json, bind: Bind): string;
  /** False where the place holds another type than the operand. */
  compare(place: JsonPlace, operator: '<' | '<=' | '>' | '>=', value: string | number | boolean, bind: Bind): string;
  contains(place: JsonPlace, value: Json, bind: Bind): string;
  containedIn(place: JsonPlace, value: Json, bind: Bind): string;
  // Each of these takes a list that is not empty, and may be long: its SQL must not repeat a condition for each item.
  isAmong(place: JsonPlace, values: readonly Json[], bind: Bind): string;
  /** Whether the place holds an array with an element that contains one of the values. */
  overlaps(place: JsonPlace, values: readonly Json[], bind: Bind): string;
  hasKeys(place: JsonPlace, which: 'all' | 'some', keys: readonly string[], bind: Bind): string;
  /** True where the place holds an array with an element that meets `condition`; never null. */
  someElement(place: JsonPlace, condition: (element: JsonPlace) => string): string;
  /** The value as a SQL value that sorts properly, or null where the place holds another type. */
  scalar(place: JsonPlace, kind: JsonScalarKind): string;
  /** What an index on a path is made of, so that `equals` can use it. */
  indexed(place: JsonPlace): string;
  /** A property of an embeddable that is stored as JSON, as a SQL value that compares and sorts as its type does. */
  member(place: JsonPlace, type: ScalarType): string;
  /** A checked value, as it is written in a document, made comparable with `member`. */
  memberValue(value: string | number | boolean, type: ScalarType, bind: Bind): string;
}

export function descend(place: JsonPlace, ...keys: string[]): JsonPlace {
  return { ...place, path: [...place.path, ...keys] };
}
