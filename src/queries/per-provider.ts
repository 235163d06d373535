import { Utils } from '@mikro-orm/core';
import { QueryBuilder } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import { checkNesting } from './filter-input.ts';

/** The operand of an operator that only one provider has, which its author has chosen for this provider. */
export class ChosenOperand {
  readonly value: unknown;

  constructor(value: unknown) {
    this.value = value;
  }

  /** What tells two of them apart in MikroORM's result cache. */
  toJSON(): string {
    return String(this.value);
  }
}

const chosenStates = new WeakSet<object>();

/** Marks all that is unportable in a filter or a query builder as meant. */
export function markChosen(choice: unknown): unknown {
  checkNesting(choice);
  return mark(choice);
}

function mark(choice: unknown): unknown {
  if (choice instanceof QueryBuilder) chosenStates.add(choice.state);
  if (choice instanceof RegExp) return { $re: new ChosenOperand(choice) };
  if (Array.isArray(choice)) return choice.map(mark);
  if (!Utils.isPlainObject(choice)) return choice;
  const marked: Record<PropertyKey, unknown> = { ...choice };
  for (const key of Reflect.ownKeys(marked)) {
    marked[key] = key === '$re' || key === '$fulltext' ? new ChosenOperand(marked[key]) : mark(marked[key]);
  }
  return marked;
}

/** Whether a query builder, known by its state, was chosen. A copy of one is too. */
export function isChosen(state: object): boolean {
  return chosenStates.has(state);
}

export function notPortableQuery(what: string, instead?: string): never {
  throw new BrackishError(
    'NOT_PORTABLE',
    `${what} does not work alike on Postgres and SQLite. ${instead ? `Use ${instead}, or write` : 'Write'} the query ` +
      `for each with em.perProvider({ postgres: …, sqlite: … }).`,
  );
}
