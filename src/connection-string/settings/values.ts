import { invalid, oneOf } from '../syntax/invalid.ts';
import { MAX_INTEGER } from './field-checks.ts';
import { fold } from './nearest.ts';

/** Turns the text of a setting into the value of a field, or throws. */
export type Reader<T> = (value: string, name: string) => T;

export const YES = ['true', 'yes', 'on', '1'];
export const NO = ['false', 'no', 'off', '0'];

export const text: Reader<string | undefined> = (value) => (value === '' ? undefined : value);

export const flag: Reader<boolean | undefined> = (value, name) => {
  if (value === '') return undefined;
  if (YES.includes(value.toLowerCase())) return true;
  if (NO.includes(value.toLowerCase())) return false;
  throw invalid(`"${name}" is not valid`, 'Use true or false');
};

export function integer(min: number, unit = ''): Reader<number | undefined> {
  return (value, name) => {
    if (value === '') return undefined;
    const number = /^\d+$/.test(value.trim()) ? Number(value) : NaN;
    if (number >= min && number <= MAX_INTEGER) return number;
    throw invalid(`"${name}" is not valid`, `Give a whole number${unit} from ${min} to ${MAX_INTEGER}`);
  };
}

export const milliseconds = integer(0, ' of milliseconds');

/** Reads seconds as milliseconds. Three decimals are allowed, so that every value of a field can be written. */
export const seconds: Reader<number | undefined> = (value, name) => {
  if (value === '') return undefined;
  const ms = /^\d+(?:\.\d{1,3})?$/.test(value.trim()) ? Math.round(Number(value) * 1000) : NaN;
  if (ms <= MAX_INTEGER) return ms;
  throw invalid(`"${name}" is not valid`, `Give a number of seconds from 0 to ${Math.floor(MAX_INTEGER / 1000)}`);
};

/**
 * Reads one of `choices`, or another driver's word for one. An empty value is refused: `sslmode=$UNSET` must not
 * fall back to a weaker mode.
 */
export function choice<const T extends string>(
  choices: readonly T[],
  synonyms: Readonly<Record<string, NoInfer<T>>> = {},
): Reader<T> {
  const byWord = new Map<string, T>();
  for (const word of choices) byWord.set(fold(word), word);
  for (const [word, meaning] of Object.entries(synonyms)) byWord.set(fold(word), meaning);
  return (value, name) => {
    const found = byWord.get(fold(value));
    if (found === undefined) throw invalid(`"${name}" is not valid`, `Use ${oneOf(choices)}`);
    return found;
  };
}
