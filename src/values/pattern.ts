import { refuse } from './refusal.ts';
import { checkText } from './text.ts';

/** One step of a pattern: any run of characters, any one character, or one of the listed characters. */
export type PatternStep = '%' | '_' | readonly string[];

// SQLite takes a pattern of 50,000 bytes, and one character can grow to a class of 14.
const MAX_LENGTH = 3000;

/** Reads a `like` pattern as Postgres does. With `ignoreCase`, each letter stands for all its cases. */
export function parsePattern(pattern: unknown, ignoreCase: boolean, escape = '\\'): PatternStep[] {
  const steps: PatternStep[] = [];
  let isEscaped = false;
  for (const character of checkText(pattern)) {
    if (!isEscaped && character === escape) {
      isEscaped = true;
      continue;
    }
    if (isEscaped || (character !== '%' && character !== '_'))
      steps.push(ignoreCase ? casesOf(character) : [character]);
    else if (character === '_' || steps[steps.length - 1] !== '%') steps.push(character);
    isEscaped = false;
  }
  if (isEscaped) refuse(`cannot be matched with a pattern that ends in a lone ${escape}; double it`);
  if (steps.length > MAX_LENGTH) refuse(`cannot be matched with a pattern of more than ${MAX_LENGTH} characters`);
  return steps;
}

// Letters with more cases than the two that toLowerCase and toUpperCase lead to. The Turkish dotless i stands alone.
const FAMILIES = [
  ...'kK\u212a sS\u017f ßẞ åÅ\u212b \u00b5μΜ σςΣ ωΩ\u2126 βϐΒ εϵΕ θϑΘϴ κϰΚ πϖΠ ρϱΡ φϕΦ ı'.split(' '),
  ...'\u01c4\u01c5\u01c6 \u01c7\u01c8\u01c9 \u01ca\u01cb\u01cc \u01f1\u01f2\u01f3'.split(' '),
].map((family) => Array.from(family));

function casesOf(character: string): readonly string[] {
  const family = FAMILIES.find((members) => members.includes(character));
  if (family) return family;
  const cases = new Set([character, character.toLowerCase(), character.toUpperCase()]);
  return Array.from(cases).filter((other) => Array.from(other).length === 1);
}
