import { JsonType, Utils } from '@mikro-orm/core';
import type { Field } from '../mapping/field.ts';
import { descend, type JsonPlace } from '../providers/json-dialect.ts';
import { joinConditions } from '../providers/query-dialect.ts';
import { readJson, writeJson, type Json } from '../values/json.ts';
import { refuse, refuseType } from '../values/refusal.ts';
import { checkText } from '../values/text.ts';
import { unescapeKey } from './filter-input.ts';
import { JsonBox, unbox } from './json-box.ts';
import {
  combine,
  COMPARISONS,
  fragmentOf,
  invalidQuery,
  isRange,
  patternOf,
  RANGES,
  writeLogic,
  writeOperators,
  writeUnportable,
  type Writing,
} from './operators.ts';
import { comparableMember, listOperands, writeValueCondition } from './value-conditions.ts';
import { writeSharedCondition } from './variant-conditions.ts';

/** A condition on a document, or on a member of an embeddable that is stored as one. */
export function writeDocumentCondition(writing: Writing, field: Field, place: JsonPlace, condition: unknown): string {
  const write = (own: Field, one: unknown): string => writeOfOneType(writing, own, place, one);
  return field.variants && field.source === 'member'
    ? writeSharedCondition(writing, field, place, condition, write)
    : write(field, condition);
}

function writeOfOneType(writing: Writing, field: Field, place: JsonPlace, condition: unknown): string {
  const member = field.source === 'member' ? comparableMember(writing, field, place) : undefined;
  if (member) return writeValueCondition(writing, member, condition);
  return field.naming(() => {
    if (field.embedded?.isList) return writeListCondition(writing, field, place, unbox(condition));
    return field.type.kind === 'array'
      ? writeArrayCondition(writing, field, place, condition)
      : writeAt(writing, place, givesText(field) ? withTextRead(unbox(condition)) : unbox(condition));
  });
}

/** Whether a custom type may have made text of the operands, as it does of a value that it writes. */
function givesText({ hasUsersType, customType, source }: Field): boolean {
  return hasUsersType && source !== 'member' && !(customType instanceof JsonType);
}

/** A condition on a whole document, with each operand that is JSON text as the document that it stands for. */
function withTextRead(condition: unknown): unknown {
  const read = (operand: unknown): unknown => {
    try {
      return typeof operand === 'string' ? new JsonBox(JSON.parse(operand)) : operand;
    } catch {
      return operand;
    }
  };
  if (typeof condition === 'string') return { $eq: read(condition) };
  if (!Utils.isPlainObject(condition)) return condition;
  const entries = Object.entries(condition as object).map(([key, operand]: [string, unknown]) => {
    if ((key === '$in' || key === '$nin') && Array.isArray(operand)) return [key, operand.map(read)];
    return [key, ['$eq', '$ne', '$contains', '$contained'].includes(key) ? read(operand) : operand];
  });
  return Object.fromEntries(entries);
}

/** Keys that are not operators lead further into the document. */
function writeAt(writing: Writing, place: JsonPlace, condition: unknown): string {
  const write = (operator: string, operand: unknown): string => writeOperator(writing, place, operator, unbox(operand));
  if (!Utils.isPlainObject(condition)) return writeOperators(writing, condition, write);
  const parts = Object.entries(condition as object).map(([key, operand]: [string, unknown]) => {
    const logic = writeLogic(writing, key, unbox(operand), (inner) => writeAt(writing, place, inner));
    if (logic !== undefined) return logic;
    if (Utils.isOperator(key) || key === '$flags') return writeOperators(writing, { [key]: operand }, write);
    return writing.nest(() => writeAt(writing, descend(place, checkText(unescapeKey(key))), operand));
  });
  return combine('and', parts);
}

/** An operand as the JSON that it would be stored as. */
function toJson(operand: unknown): Json {
  return readJson(typeof operand === 'bigint' ? String(operand) : writeJson(restoreArrays(operand)));
}

/** MikroORM rewrites each array inside an object as `{ $in: array }`, even in an operand. */
function restoreArrays(operand: unknown): unknown {
  if (operand instanceof JsonBox) return withOwnKeys(operand.content);
  if (!Utils.isPlainObject(operand)) return withOwnKeys(operand);
  const entries = Object.entries(operand as object);
  if (entries.length === 1 && entries[0]?.[0] === '$in') return withOwnKeys(unbox(entries[0][1]));
  return Object.fromEntries(entries.map(([key, value]) => [unescapeKey(key), restoreArrays(value)]));
}

function withOwnKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withOwnKeys);
  if (!Utils.isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [unescapeKey(key), withOwnKeys(inner)]));
}

function toList(operand: unknown): unknown[] {
  const list = typeof operand === 'string' && operand.startsWith('[') ? readJson(operand) : operand;
  return Array.isArray(list) ? list : refuseType('compared with an array', list);
}

function writeOperator(writing: Writing, place: JsonPlace, operator: string, operand: unknown): string {
  const { provider, bind } = writing;
  const { json } = provider;
  const fragment = COMPARISONS[operator] ? fragmentOf(operand) : undefined;
  if (fragment) return `${json.scalar(place, 'string')} ${COMPARISONS[operator]} (${writing.embed(fragment)})`;
  const isAmong = (values: unknown[]): string => {
    const present = values.filter((value) => value !== null).map(toJson);
    return joinConditions('or', [
      ...(present.length < values.length ? [json.isNull(place)] : []),
      ...(present.length === 1 ? [json.equals(place, present[0] as Json, bind)] : []),
      ...(present.length > 1 ? [json.isAmong(place, present, bind)] : []),
    ]);
  };

  switch (operator) {
    case '$eq':
      return isAmong([operand]);
    case '$in':
      return isAmong(toList(operand));
    case '$ne':
    case '$nin': {
      const values = operator === '$ne' ? [operand] : toList(operand);
      return values.length === 0 ? '1 = 1' : `(not (${json.isNull(place)}) and not (${isAmong(values)}))`;
    }
    case '$contains':
      return json.contains(place, toJson(operand), bind);
    case '$contained':
      return json.containedIn(place, toJson(operand), bind);
    case '$overlap': {
      const items = toList(operand).map(toJson);
      return items.length === 0 ? '1 = 0' : json.overlaps(place, items, bind);
    }
    case '$hasKey':
      return json.hasKeys(place, 'all', [checkText(operand)], bind);
    case '$hasKeys':
    case '$hasSomeKeys': {
      const keys = toList(operand).map(checkText);
      if (keys.length === 0) return operator === '$hasKeys' ? '1 = 1' : '1 = 0';
      return json.hasKeys(place, operator === '$hasKeys' ? 'all' : 'some', keys, bind);
    }
    case '$elemMatch':
      return writing.nest(() => json.someElement(place, (element) => writeAt(writing, element, operand) || '1 = 1'));
  }
  if (isRange(operator)) {
    const value = toJson(operand);
    if (typeof value === 'object') refuse(`can only be compared by ${operator} with a number, a string or a boolean`);
    return json.compare(place, RANGES[operator], value, bind);
  }
  const text = json.scalar(place, 'string');
  const pattern = patternOf(operator, operand);
  if (pattern) return provider.queries.matches(text, pattern, bind);
  return writeUnportable(writing, text, operator, operand) ?? invalidQuery(`JSON cannot be filtered with ${operator}.`);
}

/** A typed array inside a document, whose operands are checked as a column's would be. */
function writeArrayCondition(writing: Writing, field: Field, place: JsonPlace, condition: unknown): string {
  return writeOperators(writing, condition, (operator, operand) => {
    if (operand === null) return writeOperator(writing, place, operator, null);
    const arrays = listOperands(field, operator, operand).map((array) => field.check(array));
    const sql = writeOperator(writing, place, operator, operator === '$in' || operator === '$nin' ? arrays : arrays[0]);
    // Null for a null, as on a column, so that `$not` finds the same rows.
    return `(case when not (${writing.provider.json.isNull(place)}) then ${sql} end)`;
  });
}

/** A list of embeddables matches when one element meets all the conditions on members. */
function writeListCondition(writing: Writing, field: Field, place: JsonPlace, condition: unknown): string {
  if (!Utils.isPlainObject(condition)) return writeAt(writing, place, condition);
  const { $not, ...rest } = withoutEmpty(condition);
  const isOnWhole = ([key]: [string, unknown]): boolean => Utils.isOperator(key, false);
  const some = (members: unknown): string =>
    writing.provider.json.someElement(place, (element) => writeMembers(writing, field, element, members) || '1 = 1');
  const onMembers = Object.entries(rest).filter((entry) => !isOnWhole(entry));
  return combine('and', [
    ...Object.entries(rest)
      .filter(isOnWhole)
      .map(([key, operand]) => writeAt(writing, place, { [key]: storedForm(field, operand) })),
    onMembers.length > 0 ? some(Object.fromEntries(onMembers)) : '',
    $not === undefined ? '' : `not ${some($not)}`,
  ]);
}

/** As in MikroORM, a group that says nothing of the members does not ask for the list to have any. */
function withoutEmpty(condition: object): Record<string, unknown> {
  const isEmpty = (inner: unknown): boolean => Utils.isPlainObject(inner) && !Utils.hasObjectKeys(withoutEmpty(inner));
  const saysNothing = ([key, operand]: [string, unknown]): boolean => {
    if (!Array.isArray(operand)) return key === '$not' && isEmpty(operand);
    // An `$or` of nothing finds no row, as everywhere else.
    return (key === '$and' || (key === '$or' && operand.length > 0)) && operand.every(isEmpty);
  };
  return Object.fromEntries(Object.entries(condition).filter((entry) => !saysNothing(entry)));
}

function writeMembers(writing: Writing, field: Field, place: JsonPlace, condition: unknown): string {
  const parts = Object.entries(condition as object).map(([key, operand]: [string, unknown]) => {
    const logic = writeLogic(writing, key, operand, (inner) => writeMembers(writing, field, place, inner));
    if (logic !== undefined) return logic;
    const member =
      field.embedded?.members.get(key) ??
      Array.from(field.embedded?.members.values() ?? []).find(({ column }) => column === key) ??
      invalidQuery(`${field.entity}.${field.property} has no property ${key}.`);
    const isNested = member.embedded?.isList === false && Utils.isPlainObject(operand);
    return (isNested ? writeMembers : writeDocumentCondition)(writing, member, descend(place, member.column), operand);
  });
  return combine('and', parts);
}

/** An operand made of embeddables, with the keys and values that they are stored with. */
function storedForm(field: Field, operand: unknown): unknown {
  const value = typeof operand === 'string' && field.embedded ? readJson(operand) : unbox(operand);
  if (value === null || field.variants || (field.type.kind === 'json' && !field.embedded)) return value;
  if (!field.embedded) return field.check(value);
  if (Array.isArray(value)) return value.map((item) => storedForm(field, item));
  if (!Utils.isPlainObject(value)) return value;
  const entries = Object.entries(value as object).map(([key, item]: [string, unknown]) => {
    const member = field.embedded?.members.get(key);
    return member ? [member.column, storedForm(member, item)] : [key, item];
  });
  return Object.fromEntries(entries);
}
