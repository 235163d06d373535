// Fills the holes of a compiled query with one call's arguments.
import { isRaw, Reference, Utils, type Platform, type RawQueryFragment } from '@mikro-orm/core';
import { BrackishError } from '../../errors.ts';
import { bindLarge, fillQuery, isLarge, literalOf } from '../../execution/format-query.ts';
import { MAX_PARAMETERS, type Row } from '../../providers/pool.ts';
import type { Provider } from '../../providers/provider.ts';
import { writeTargets } from '../../queries/conditions.ts';
import { checkNesting } from '../../queries/filter-input.ts';
import { JsonBox } from '../../queries/json-box.ts';
import type { Writing } from '../../queries/operators.ts';
import { Slot, type Hole } from '../../queries/param.ts';
import type { ColumnType, Stored } from '../../values/column-type.ts';
import { keyParts } from '../bulk/row-encoder.ts';

/** Under these keys stands a condition. Under any other operator stands a value. */
const CONDITIONS = ['$and', '$or', '$not', '$elemMatch'];

export class Call implements Writing {
  readonly provider: Provider;
  readonly parameters: Stored[] = [];
  allowsUnportable = false;
  /** False once values are in the text, which is then not worth keeping. */
  isReusable = true;
  readonly #platform: Platform;
  readonly #args: Row;
  readonly #placeholder: (position: number, type?: ColumnType) => string;

  constructor(provider: Provider, platform: Platform, args: Row, placeholder = provider.queries.placeholder) {
    this.#placeholder = placeholder;
    this.provider = provider;
    this.#platform = platform;
    this.#args = args;
  }

  readonly bind = (value: Stored, type?: ColumnType): string => {
    if (this.parameters.length < MAX_PARAMETERS) return this.#placeholder(this.parameters.push(value), type);
    this.isReusable = false;
    return this.provider.literal(value);
  };

  embed({ sql, params }: RawQueryFragment): string {
    return fillQuery(this.provider, sql, params, (value, _, around) =>
      isLarge(value) ? bindLarge(this.provider, value, this.parameters, around()) : literalOf(this.provider, value),
    );
  }

  // An argument adds no comparison and no level to the filter.
  count(): void {}

  nest(write: () => string): string {
    return write();
  }

  fill(hole: Hole): string {
    this.allowsUnportable = hole.allowsUnportable;
    return writeTargets(this, hole.targets, this.#substitute(hole, hole.condition, true));
  }

  amount(name: string): string {
    const value = this.#args[name];
    if (Number.isSafeInteger(value) && (value as number) >= 0) return this.bind(value as number);
    throw new BrackishError(
      'INVALID_VALUE',
      `The argument "${name}" is a limit or an offset, and must be a whole number, 0 or more.`,
    );
  }

  #substitute(hole: Hole, part: unknown, isCondition: boolean, operator = '$eq'): unknown {
    if (part instanceof Slot) {
      const operand = this.#operand(hole, part.name, operator);
      // Whatever an argument holds, it is a value and never an operator.
      return isCondition ? { $eq: operand } : operand;
    }
    if (part instanceof JsonBox) return new JsonBox(this.#substitute(hole, part.content, isCondition, operator));
    if (Array.isArray(part))
      return part.map((item) => this.#substitute(hole, item, operator === '$and' || operator === '$or', '$eq'));
    if (!Utils.isPlainObject(part)) return part;
    const copy: Row = {};
    for (const [key, inner] of Object.entries(part)) {
      copy[key] = this.#substitute(hole, inner, isCondition && (!key.startsWith('$') || CONDITIONS.includes(key)), key);
    }
    return copy;
  }

  /** An argument, converted as MikroORM converts a value in a filter. */
  #operand({ targets, keyed }: Hole, name: string, operator: string): unknown {
    const given = this.#args[name];
    const { field } = targets[0] as Hole['targets'][number];
    checkNesting(given);
    if (isRaw(given)) field.refuse(`cannot be compared with raw SQL in the argument "${name}"`);
    if (given === null || field.type.kind === 'json' || ['$like', '$ilike', '$exists'].includes(operator)) return given;

    const one = (value: unknown): unknown => {
      if (value === null) return null;
      if (value === undefined || isRaw(value))
        field.refuse(`cannot be compared with what the argument "${name}" holds`);
      if (targets.length === 1) {
        const isEntity = value instanceof Reference || Utils.isEntity(value);
        return field.toDatabase(isEntity ? keyParts(value, undefined)[0] : value, this.#platform, true);
      }
      return keyParts(value, keyed).map((key, at) =>
        key === null ? null : (targets[at]?.field.toDatabase(key, this.#platform, true) ?? key),
      );
    };
    const isListed = operator === '$in' || operator === '$nin';
    const isOneValue = field.type.kind === 'array' || targets.length > 1;
    if (
      !Array.isArray(given) ||
      (isOneValue && !isListed) ||
      (field.source === 'member' && field.type.kind === 'array')
    )
      return one(given);
    return padded(given.map(one));
  }
}

/** Repeats the last value up to a power of two, so that lists of any length share a few statements. */
function padded(values: unknown[]): unknown[] {
  const size = values.length === 0 || values.length > MAX_PARAMETERS / 4 ? 0 : 2 ** Math.ceil(Math.log2(values.length));
  while (values.length < size) values.push(values[values.length - 1]);
  return values;
}
