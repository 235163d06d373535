// Kysely's nodes for the values of a model's columns.
import type { Platform } from '@mikro-orm/core';
import { PrimitiveValueListNode, RawNode, ValueListNode, ValueNode, type OperationNode } from 'kysely';
import type { Field } from '../../mapping/field.ts';
import type { Provider } from '../../providers/provider.ts';
import { HOLE_MARK, Slot } from '../../queries/param.ts';
import { Call } from '../prepared/call.ts';

const OPERATORS: Readonly<Record<string, string>> = {
  '=': '$eq',
  '==': '$eq',
  '!=': '$ne',
  '<>': '$ne',
  '>': '$gt',
  '>=': '$gte',
  '<': '$lt',
  '<=': '$lte',
  is: '$eq',
  in: '$in',
  'not in': '$nin',
  like: '$like',
  ilike: '$ilike',
  '@>': '$contains',
  '<@': '$contained',
  '&&': '$overlap',
};

/** SQL around a node, from a function that writes it around text. */
export function around(node: OperationNode, write: (sql: string) => string): OperationNode {
  const parts = write(HOLE_MARK).split(HOLE_MARK);
  return parts.join('') === ''
    ? node
    : RawNode.create(
        parts,
        parts.slice(1).map(() => node),
      );
}

/** The JavaScript value or values of a node that is nothing else. */
export function plainValueOf(node: OperationNode): { value: unknown } | undefined {
  if (ValueNode.is(node)) return { value: node.value };
  if (PrimitiveValueListNode.is(node)) return { value: node.values };
  const values = ValueListNode.is(node) ? node.values.map(plainValueOf) : [undefined];
  return values.includes(undefined) ? undefined : { value: values.map((part) => part?.value) };
}

/** A comparison of a column with values, written by the code that writes filters. Nothing for an operator that it lacks. */
export function comparisonOf(
  provider: Provider,
  platform: Platform,
  field: Field,
  sql: string,
  operator: string,
  value: unknown,
): OperationNode | undefined {
  const negated = /^not (i?like)$/.exec(operator)?.[1];
  const own = OPERATORS[negated ?? operator];
  // In SQL, `= null` is never true, and `is null` needs no help.
  if (typeof own !== 'string' || value === null || value === undefined) return undefined;
  const slot = new Slot('value', []);
  const target = { field, prop: undefined, alias: '', sql };
  const call = new Call(provider, platform, { value }, () => HOLE_MARK);
  const text = call.fill({ targets: [target], keyed: undefined, condition: { [own]: slot }, allowsUnportable: false });
  return RawNode.create(
    `(${negated ? `not (${text})` : text})`.split(HOLE_MARK),
    call.parameters.map((stored) => ValueNode.create(stored)),
  );
}
