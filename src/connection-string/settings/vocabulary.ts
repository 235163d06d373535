import { invalid } from '../syntax/invalid.ts';
import type { Setting } from '../syntax/setting.ts';
import { fold, nearest } from './nearest.ts';
import { unknownKey } from './unknown-key.ts';
import type { Reader } from './values.ts';

/** What one setting does, under each of its names. */
export interface Rule<Draft> {
  readonly kind: 'used' | 'ignored' | 'refused';
  readonly names: readonly string[];
  readonly apply: (draft: Draft, value: string, name: string) => void;
}

/** A setting that gives one field its value. */
export function sets<Draft, Field extends keyof Draft>(
  field: Field,
  read: Reader<Draft[Field]>,
  names: readonly string[],
): Rule<Draft> {
  return {
    kind: 'used',
    names,
    apply: (draft, value, name) => {
      draft[field] = read(value, name);
    },
  };
}

/** Settings that tune another driver, and have nothing to act on here. */
export function ignored(names: readonly string[]): Rule<unknown> {
  return { kind: 'ignored', names, apply: () => undefined };
}

/** A setting that it would be unsafe to drop. It passes only when it is empty or asks for what happens anyway. */
export function refused(
  names: readonly string[],
  { why, mend, unless = [] }: { why: string; mend: string; unless?: readonly string[] },
): Rule<unknown>[] {
  // One rule for each name: these are not synonyms, so a harmless one must not hide an earlier one.
  return names.map((own) => ({
    kind: 'refused',
    names: [own],
    apply: (_draft, value, name) => {
      if (value === '' || unless.includes(value.toLowerCase())) return;
      throw invalid(`"${name}" cannot be honoured, since ${why}`, mend);
    },
  }));
}

/** The settings that a provider knows. Keys match whatever their case, spaces, hyphens and underscores. */
export class Vocabulary<Draft> {
  readonly rules: readonly Rule<Draft>[];
  /** The names to offer for a mistyped key. */
  readonly suggestions: readonly string[];
  private readonly byKey: ReadonlyMap<string, Rule<Draft>>;

  constructor(rules: readonly Rule<Draft>[]) {
    this.rules = rules;
    this.suggestions = rules.flatMap(({ names }) => names);
    this.byKey = new Map(rules.flatMap((rule) => rule.names.map((name) => [fold(name), rule] as const)));
  }

  has(key: string): boolean {
    return this.byKey.has(fold(key));
  }

  /** Our spelling of a known key, for a message. */
  nameOf(key: string): string {
    const spellings = this.suggestions.filter((name) => fold(name) === fold(key));
    return nearest(key, spellings) ?? spellings[0] ?? 'a setting';
  }

  /** Applies settings to a draft. Of a key's duplicates and synonyms, only the last is read. */
  apply(draft: Draft, settings: readonly Setting[]): void {
    const last = new Map<Rule<Draft>, Setting>();
    settings.forEach((setting, index) => {
      const rule = this.byKey.get(fold(setting.key));
      if (rule === undefined) throw unknownKey(settings, index, this.suggestions);
      last.delete(rule);
      last.set(rule, setting);
    });
    last.forEach(({ key, value }, rule) => {
      rule.apply(draft, value, this.nameOf(key));
    });
  }
}
