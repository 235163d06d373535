import { Raw, Utils, type RawQueryFragment } from '@mikro-orm/core';
import type { QueryType } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import { formatQuery, quoteIdentifier } from '../execution/format-query.ts';
import { hasTypedKeys } from '../mapping/typed-keys.ts';
import type { Provider } from '../providers/provider.ts';
import type { Stored } from '../values/column-type.ts';
import { Refusal } from '../values/refusal.ts';
import { JsonBox } from './json-box.ts';
import { writeDocumentCondition } from './json-conditions.ts';
import { writeKeyCondition } from './key-conditions.ts';
import {
  combine,
  fragmentOf,
  patternOf,
  writeLogic,
  writeOperators,
  writeUnportable,
  type Writing,
} from './operators.ts';
import { slotIn } from './param.ts';
import { isChosen } from './per-provider.ts';
import { placeOf, type Scope, type Target } from './scope.ts';
import { unmarkKeys } from './typed-key-filters.ts';
import { comparableColumn, writeValueCondition } from './value-conditions.ts';
import { isShared, writeSharedCondition } from './variant-conditions.ts';

/** Limits that every provider can meet, so that a filter which works on one works on all. A list counts once. */
const MAX_COMPARISONS = 20_000;
const MAX_DEPTH = 100;

interface Sql {
  sql: string;
  params: unknown[];
}

/** Writes one filter, as MikroORM leaves it once its joins are resolved. */
export class ConditionWriter implements Writing {
  readonly provider: Provider;
  readonly allowsUnportable: boolean;
  readonly #scope: Scope;
  readonly #type: QueryType;
  readonly #asMikroOrm: (condition: object) => Sql;
  readonly #params: unknown[] = [];
  #comparisons = 0;
  #depth = 0;

  /** `asMikroOrm` writes what names no field, such as raw SQL. */
  constructor(scope: Scope, type: QueryType, asMikroOrm: (condition: object) => Sql) {
    this.provider = scope.provider;
    this.allowsUnportable = isChosen(scope.state);
    this.#scope = scope;
    this.#type = type;
    this.#asMikroOrm = asMikroOrm;
  }

  write(condition: unknown): Sql {
    try {
      const plain = hasTypedKeys(this.#scope.mapping.metadata) ? unmarkKeys(condition) : condition;
      return { sql: this.#write(plain), params: this.#params };
    } catch (error) {
      throw error instanceof Refusal
        ? new BrackishError('INVALID_VALUE', `An expression in a filter ${error.message}.`)
        : error;
    }
  }

  readonly bind = (value: Stored): string => {
    this.#params.push(value);
    return '?';
  };

  embed({ sql, params }: RawQueryFragment | Sql): string {
    for (const param of params) this.#params.push(param);
    return this.#scope.helper.replaceAliases(sql);
  }

  count(): void {
    if (++this.#comparisons > MAX_COMPARISONS)
      tooLarge(`more than ${MAX_COMPARISONS} comparisons. Use $in for a list of values`);
  }

  nest(write: () => string): string {
    if (++this.#depth > MAX_DEPTH)
      tooLarge(`more than ${MAX_DEPTH} levels. Put conditions side by side in one $and or $or`);
    const sql = write();
    this.#depth--;
    return sql;
  }

  #write(condition: unknown): string {
    const parts = Utils.getObjectQueryKeys(condition as object).map((key: string | symbol) => {
      const operand: unknown = Reflect.get(condition as object, key);
      return writeLogic(this, key, operand, (inner) => this.#write(inner)) ?? this.#writeKey(key, operand);
    });
    return combine('and', parts);
  }

  #writeKey(key: string | symbol, condition: unknown): string {
    const targets = this.#scope.resolve(key, this.#type);
    if (!targets?.length) return this.#writeUnresolved(key, condition);
    const slot = slotIn(condition);
    if (!slot) return writeTargets(this, targets, condition);
    const { alias, field } = targets[0] as Target;
    const meta = this.#scope.metaOf(alias);
    const isOneProperty = targets.every((target) => target.field.property === field.property);
    const keyed = isOneProperty ? meta?.properties[field.property]?.targetMeta : meta;
    return slot.open({ targets, keyed, condition, allowsUnportable: this.allowsUnportable });
  }

  /** Nothing is known of the type, but patterns can still mean the same on both providers. */
  #writeUnresolved(key: string | symbol, condition: unknown): string {
    const asIs = (part: unknown): string => {
      const sql = this.embed(this.#asMikroOrm({ [key]: part }));
      return sql && `(${sql})`;
    };
    if (!Utils.isPlainObject(condition) && !(condition instanceof RegExp)) return asIs(condition);
    return writeOperators(this, condition, (operator, operand) => {
      if (!['$like', '$ilike', '$re', '$fulltext'].includes(operator) || fragmentOf(operand))
        return asIs({ [operator]: operand });
      const expression = this.#expressionOf(key);
      const pattern = patternOf(operator, operand);
      return pattern
        ? this.provider.queries.matches(expression, pattern, this.bind)
        : (writeUnportable(this, expression, operator, operand) ?? '');
    });
  }

  #expressionOf(key: string | symbol): string {
    const { helper, state } = this.#scope;
    const fragment = Raw.getKnownFragment(key);
    if (fragment) return `(${formatQuery(this.provider, helper.replaceAliases(fragment.sql), fragment.params)})`;
    const subQuery = state.subQueries[key as string];
    return subQuery
      ? `(${subQuery})`
      : quoteIdentifier(this.provider, helper.mapper(key as string, this.#type, undefined, null));
  }
}

/** A condition on one value, or on one key of several columns. */
export function writeTargets(writing: Writing, targets: Target[], condition: unknown): string {
  if (targets.length > 1) return writeKeyCondition(writing, targets, condition);
  const target = targets[0] as Target;
  const { field } = target;
  if (field.source === 'column' && isShared(field) && !(condition instanceof JsonBox)) {
    const write = (_: unknown, one: unknown): string =>
      writeValueCondition(writing, comparableColumn(writing, target), one);
    if (field.type.kind !== 'json') return writeSharedCondition(writing, field, undefined, condition, write);
  }
  const isDocument = field.source === 'member' || field.type.kind === 'json' || condition instanceof JsonBox;
  return isDocument
    ? writeDocumentCondition(writing, field, placeOf(target), condition)
    : writeValueCondition(writing, comparableColumn(writing, target), condition);
}

function tooLarge(problem: string): never {
  throw new BrackishError('QUERY_TOO_LARGE', `The filter has ${problem}.`);
}
