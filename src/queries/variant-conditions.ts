// Filters and orders on a value whose type depends on the variant or the subtype that it belongs to.
import type { Platform } from '@mikro-orm/core';
import type { Field, Variant } from '../mapping/field.ts';
import { isAlike, isNumeric, keepsOrder, SharedColumnType, sharedOperand } from '../mapping/shared-columns.ts';
import { asValueOf, isSameConversion, variantsTaking } from '../mapping/variants.ts';
import type { JsonPlace } from '../providers/json-dialect.ts';
import type { Provider } from '../providers/provider.ts';
import type { ColumnType, ScalarType } from '../values/column-type.ts';
import { unbox } from './json-box.ts';
import { combine, fragmentOf, invalidQuery, isRange, writeOperators, type Writing } from './operators.ts';
import { placeOf, scalarTypeOf, type Target } from './scope.ts';

type Write = (field: Field, condition: unknown) => string;

const JSON_KINDS = [
  ['number', { kind: 'float' }],
  ['string', { kind: 'text' }],
  ['boolean', { kind: 'boolean' }],
] as const;
const LISTS = ['$in', '$nin'];
const takesValues = (operator: string): boolean => ['$eq', '$ne', ...LISTS].includes(operator) || isRange(operator);
const isValue = (operand: unknown): boolean => operand !== null && operand !== undefined && !fragmentOf(operand);

/** Whether a condition on the field has to go through `writeSharedCondition`. */
export function isShared({ variants, customType }: Field): boolean {
  return variants !== undefined || customType instanceof SharedColumnType;
}

/** `write` writes a condition as it would for a field of one type. `place` is for a member of a document. */
export function writeSharedCondition(
  writing: Writing,
  field: Field,
  place: JsonPlace | undefined,
  condition: unknown,
  write: Write,
): string {
  const { variants, untyped } = field;
  const isByKind = place && variants && !isOneType(variants) && canTellKinds(variants, place);
  // A path into a member that is itself a document.
  if (place && variants?.some(({ own }) => own.type.kind === 'json') && hasPath(unbox(condition)))
    return write(untyped ?? field, condition);
  return writeOperators(writing, place ? unbox(condition) : condition, (operator, operand) => {
    if (isByKind && isValue(operand)) return writeByKind(writing, field, place, operator, unbox(operand), write);
    if (untyped) return write(untyped, { [operator]: operand });
    if (!variants && isRange(operator)) checkOrder(field);
    const convert = (value: unknown): unknown =>
      variants && isValue(value) ? mergedOperand(field, variants, value, isRange(operator)) : value;
    if (!takesValues(operator) || field.type.kind === 'array') return write(field, { [operator]: operand });
    const isList = LISTS.includes(operator) && Array.isArray(operand);
    return write(field, { [operator]: isList ? operand.map(convert) : convert(operand) });
  });
}

function hasPath(condition: unknown): boolean {
  const isPlain = typeof condition === 'object' && condition !== null && condition.constructor === Object;
  return isPlain && Object.keys(condition).some((key) => !key.startsWith('$'));
}

function isOneType(variants: readonly Variant[]): boolean {
  const { type, customType } = (variants[0] as Variant).own;
  return variants.every(({ own }) => isAlike(own.type, type) && isSameConversion(own.customType, customType));
}

/** The discriminator of an outer embeddable may be in a column, or outside the element of a list. */
function canTellKinds(variants: readonly Variant[], { path }: JsonPlace): boolean {
  return variants.every(({ when }) => when.every(({ up }) => up <= path.length));
}

function platformOf(variants: readonly Variant[]): Platform {
  // Only a custom type asks for it.
  return variants.find(({ own }) => own.customType)?.own.customType?.platform as Platform;
}

function mergedOperand(field: Field, variants: readonly Variant[], operand: unknown, isOrdered: boolean): unknown {
  const platform = platformOf(variants);
  const taking = variantsTaking(variants, operand, platform);
  const [variant] = taking;
  if (!variant) return operand;
  if (field.source === 'member') return asValueOf(variant, operand, platform, true);
  if (isOrdered && !keepsOrder(variant.own.type, field.type)) refuseOrder(field, field);
  return sharedOperand(variant.own, field, operand, platform);
}

/** Each variant's rows are compared with the operands that are of its type. */
function writeByKind(
  { provider, bind }: Writing,
  field: Field,
  place: JsonPlace,
  operator: string,
  operand: unknown,
  write: Write,
): string {
  const variants = field.variants ?? [];
  const platform = platformOf(variants);
  const isList = LISTS.includes(operator) && Array.isArray(operand);
  const operands: unknown[] = isList ? operand : [operand];
  const takers = operands.map((value) => {
    if (value === null) return variants;
    const isPattern = ['$like', '$ilike', '$re', '$fulltext'].includes(operator);
    const found = takesValues(operator)
      ? variantsTaking(variants, value, platform)
      : variants.filter(({ own }) => (isPattern ? ['text'] : ['json', 'array']).includes(own.type.kind));
    return found.length > 0 ? found : field.refuse('is compared with a value that none of its variants can hold');
  });
  const isNegated = operator === '$ne' || operator === '$nin';
  const branches = variants.map((variant) => {
    const own = operands
      .filter((_, at) => takers[at]?.includes(variant))
      .map((value) => (value !== null && takesValues(operator) ? asValueOf(variant, value, platform, true) : value));
    const kind = isOfKind(provider, variant, place, bind);
    if (own.length > 0) return `when ${kind} then (${write(variant.own, { [operator]: isList ? own : own[0] })})`;
    return `when ${kind} and not (${provider.json.isNull(place)}) then 1 ${isNegated ? '=' : '!='} 1`;
  });
  return operands.length === 0 ? `1 = ${isNegated ? 1 : 0}` : `(case ${branches.join(' ')} end)`;
}

function isOfKind({ json }: Provider, { when }: Variant, place: JsonPlace, bind: Writing['bind']): string {
  const kinds = when.map(({ up, key, value }) => {
    const at = { ...place, path: [...place.path.slice(0, -up), key] };
    const forms = String(Number(value)) === value ? [value, Number(value)] : [value];
    return combine(
      'or',
      forms.map((form) => json.equals(at, form, bind)),
    );
  });
  return `(${combine('and', kinds) || '1 = 1'})`;
}

function checkOrder(field: Field): void {
  const { customType } = field;
  if (customType instanceof SharedColumnType && !keepsOrder(customType.own.type, field.type))
    refuseOrder(field, customType.column);
}

function refuseOrder({ entity, property }: Field, column: Field): never {
  return invalidQuery(`${entity}.${property} would be compared in the order of another type. ${column.note}`);
}

/**
 * What a member of several types sorts by: numbers first, then each other type. Each key is null for the rows of the
 * others. Nothing for a field that sorts as its own type does.
 */
export function variantOrderKeys(provider: Provider, target: Target): { key: string; type: ColumnType }[] | undefined {
  const { field } = target;
  checkOrder(field);
  const [{ variants }, place] = [field, placeOf(target)];
  if (!variants || field.source !== 'member' || isOneType(variants)) return undefined;
  if (!canTellKinds(variants, place)) {
    if (!field.untyped) return undefined;
    return JSON_KINDS.map(([kind, type]) => ({ key: provider.json.scalar(place, kind), type }));
  }
  const groups = new Map<string, [Variant, ScalarType][]>([
    ['number', []],
    ['text', []],
  ]);
  for (const variant of variants) {
    const type = scalarTypeOf(variant.own);
    // Documents and arrays have no order among themselves, and come last.
    if (!type) continue;
    const name = isNumeric(type) ? 'number' : type.kind;
    groups.set(name, [...(groups.get(name) ?? []), [variant, type]]);
  }
  return Array.from(groups).flatMap(([name, group]) => {
    const first = group[0]?.[1];
    if (!first) return [];
    const isMixed = name === 'number' && group.some(([, type]) => !isAlike(type, first));
    const value = provider.json.member(place, isMixed ? { kind: 'float' } : first);
    const kinds = group.map(([variant]) => isOfKind(provider, variant, place, (kind) => provider.literal(kind)));
    const key = `(case when ${kinds.join(' or ')} then ${isMixed ? `cast(${value} as double precision)` : value} end)`;
    return { key, type: isMixed ? { kind: 'float' } : first.kind === 'uuid' ? { kind: 'text' } : first };
  });
}
