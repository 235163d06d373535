import { countUtf8Bytes, cutToBytes, fitsInBytes } from '../values/text.ts';
import { invalidModel } from './check-options.ts';

/** How one provider names things. */
export interface NamingRules {
  /** The provider, as messages call it. */
  title: string;
  /** The longest name that the engine keeps whole. */
  maxNameBytes: number;
  /** Whether tables live in schemas. */
  hasNamespaces: boolean;
  /** Names that give the same key are one name to the engine. */
  keyOf(name: string): string;
  /** Tables and indexes that only the engine may make. */
  reserved?: RegExp;
}

// MikroORM splits names at a dot, a colon or " as ", and builds JavaScript names from those of tables.
// eslint-disable-next-line no-control-regex -- control characters are what it looks for
const UNUSABLE = /[.:\u0000-\u001f]| as |~~~/i;

/** `what` starts a sentence, as in "The table of Fish". */
export function checkName(name: unknown, what: string, rules: NamingRules): asserts name is string {
  if (typeof name !== 'string' || name.trim() === '') invalidModel(`${what} needs a name on ${rules.title}.`);
  if (UNUSABLE.test(name)) {
    invalidModel(
      `${what} is named ${JSON.stringify(name)}. A name cannot hold ".", ":", " as " or a control character.`,
    );
  }
  if (!fitsInBytes(name, rules.maxNameBytes)) {
    invalidModel(
      `${what} is named "${name}", which is ${countUtf8Bytes(name)} bytes long. ${rules.title} would cut it at ` +
        `${rules.maxNameBytes} bytes. Give it a shorter name.`,
    );
  }
}

/** A name for something that the model leaves unnamed. A long one ends in a hash, and so stays its own. */
export function generatedName(parts: readonly string[], suffix: string, rules: NamingRules): string {
  const stem = parts.join('_').replace(/[.:]| as /gi, '_');
  if (fitsInBytes(`${stem}_${suffix}`, rules.maxNameBytes)) return `${stem}_${suffix}`;
  let hash = 0x811c9dc5; // FNV-1a
  for (let i = 0; i < stem.length; i++) hash = Math.imul(hash ^ stem.charCodeAt(i), 0x01000193);
  const tail = `_${(hash >>> 0).toString(16).padStart(8, '0')}_${suffix}`;
  return cutToBytes(stem, rules.maxNameBytes - tail.length) + tail;
}

/** Names that must differ from each other, such as the tables and indexes of a database or the columns of a table. */
export class NameScope {
  readonly #rules: NamingRules;
  readonly #owners = new Map<string, string>();

  constructor(rules: NamingRules) {
    this.#rules = rules;
  }

  claim(name: string, what: string, namespace = ''): string {
    checkName(name, what, this.#rules);
    const key = this.#keyOf(name, namespace);
    const owner = this.#owners.get(key);
    if (owner !== undefined) {
      const other = what.charAt(0).toLowerCase() + what.slice(1);
      invalidModel(`${owner} and ${other} are both named "${name}" on ${this.#rules.title}. Rename one of them.`);
    }
    this.#owners.set(key, what);
    return name;
  }

  /** Claims a generated name, numbered if it is taken. */
  generate(parts: readonly string[], suffix: string, what: string, namespace = ''): string {
    for (let count = 1; ; count++) {
      const name = generatedName(parts, count === 1 ? suffix : `${suffix}${count}`, this.#rules);
      if (!this.#owners.has(this.#keyOf(name, namespace))) return this.claim(name, what, namespace);
    }
  }

  #keyOf(name: string, namespace: string): string {
    return `${namespace}.${this.#rules.keyOf(name)}`;
  }
}
