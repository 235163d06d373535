import { invalid, oneOf, typeOf } from '../syntax/invalid.ts';
import { checkCharacters } from '../syntax/text.ts';
import { nearest } from './nearest.ts';

/** The longest delay that a JavaScript timer, `statement_timeout` and `busy_timeout` can hold. */
export const MAX_INTEGER = 2 ** 31 - 1;

/** Gives the value to keep for a field that was given, or throws. */
export type Check<T> = (value: unknown, name: string) => T | undefined;
export type Checks<Fields> = { readonly [Name in keyof Fields]-?: Check<Fields[Name]> };

/** Checks an object that may come from plain JavaScript, and gives the fields that are set. */
export function checkFields<Fields>(given: unknown, checks: Checks<Fields>): Partial<Fields> {
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    throw invalid(`expected an object of fields but got ${typeOf(given)}`, 'To read text, call parseConnectionString');
  }
  const names = Object.keys(checks);
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    const suggestion = nearest(unknown, names);
    throw invalid(
      /^\w{1,40}$/.test(unknown) ? `there is no field "${unknown}"` : 'one of its fields is unknown',
      `Use ${suggestion === undefined ? oneOf(names) : `"${suggestion}"`}`,
    );
  }

  const fields: Record<string, unknown> = {};
  for (const [name, check] of Object.entries<Check<unknown>>(checks)) {
    const value: unknown = Reflect.get(given, name);
    const kept = value === undefined ? undefined : check(value, name);
    if (kept !== undefined) fields[name] = kept;
  }
  return fields as Partial<Fields>;
}

/** Empty text counts as not given, as it does in a connection string. */
export const text: Check<string> = (value, name) => {
  if (typeof value !== 'string') throw invalid(`"${name}" is ${typeOf(value)}`, 'Give a string');
  checkCharacters(value, `"${name}"`);
  return value === '' ? undefined : value;
};

export const flag: Check<boolean> = (value, name) => {
  if (typeof value !== 'boolean') throw invalid(`"${name}" is ${typeOf(value)}`, 'Give true or false');
  return value;
};

export function integer(min: number, max = MAX_INTEGER): Check<number> {
  return (value, name) => {
    if (typeof value !== 'number' || !Number.isInteger(value) || value < min || value > max) {
      throw invalid(`"${name}" is not valid`, `Give a whole number from ${min} to ${max}`);
    }
    return Math.abs(value); // -0 would not survive a trip through text.
  };
}

export function choice<T extends string>(choices: readonly T[]): Check<T> {
  return (value, name) => {
    const found = choices.find((candidate) => candidate === value);
    if (found === undefined) throw invalid(`"${name}" is not valid`, `Use ${oneOf(choices)}`);
    return found;
  };
}

/** Lets a copy made with `{ ...connection }` through, without keeping its `provider` as a field. */
export function provider(expected: string): Check<never> {
  return (value, name) => {
    choice([expected])(value, name);
    return undefined;
  };
}
