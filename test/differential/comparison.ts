import { inspect, isDeepStrictEqual } from 'node:util';
import { isBrackishError } from 'brackish';
import { emptyTables } from '../support/spec.ts';
import { resolve } from './drawn.ts';
import { model } from './model.ts';
import { expectedRead, lostValue } from './oracle.ts';
import { closeGaps, perform, readTables, reads } from './perform.ts';

/** What a well-formed operation may end in. Anything else is a fault, even on both providers. */
const REFUSALS = [
  'INVALID_VALUE',
  'UNIQUE_VIOLATION',
  'FOREIGN_KEY_VIOLATION',
  'NOT_NULL_VIOLATION',
  'CHECK_VIOLATION',
  'TRANSACTION_ABORTED',
  'READ_ONLY',
];

const show = (value) => inspect(value, { depth: null, breakLength: 160, compact: 8 });

/** Where two results first differ. */
function difference(a, b, path = ''): string {
  const isAlike =
    a &&
    b &&
    typeof a === 'object' &&
    typeof b === 'object' &&
    isDeepStrictEqual(Object.keys(a).sort(), Object.keys(b).sort());
  const key = isAlike ? Object.keys(a).find((name) => !isDeepStrictEqual(a[name], b[name])) : undefined;
  return key === undefined || (Array.isArray(a) && typeof a[key] !== 'object')
    ? `at ${path || '.'}: ${show(a)} against ${show(b)}`
    : difference(a[key], b[key], `${path}.${key}`);
}

/** Runs scenarios on a Postgres and a SQLite database, and throws at the first fault. */
export class Comparison {
  /** `cases` are operations that were compared; the rest count among those. */
  tally = { cases: 0, reads: 0, readsWithRows: 0, writes: 0, writesWithEffect: 0, refused: 0, byOracle: 0 };
  #databases;
  #tables;

  constructor(postgres, sqlite) {
    this.#databases = [postgres, sqlite];
  }

  async run({ rows, operations }) {
    await Promise.all(this.#databases.map((db) => emptyTables(db, model)));
    this.#tables = { Tank: [], Slot: [], Label: [], Animal: [] };
    for (const entity in rows) await this.compare({ kind: 'create', entity, rows: rows[entity] });
    for (const operation of operations) await this.compare(operation);
  }

  async compare(generated) {
    let isOdd = false;
    const operation = resolve(generated, this.#tables, () => (isOdd = true));
    const fail = (problem: string, cause?) => {
      throw new Error(`Case ${this.tally.cases}: ${problem}\n${show(operation)}`, { cause });
    };
    this.tally.cases++;
    const isRead = operation.kind in reads;
    const before = this.#tables;
    // MikroORM changes what it is given, so each provider gets a copy.
    const outcomes = await Promise.allSettled(this.#databases.map((db) => perform(db.em(), resolve(operation))));
    const contents = isRead ? [] : await Promise.all(this.#databases.map((db) => this.#afterWrite(db, operation)));
    if (!isRead) this.#tables = { ...before, ...contents[0] };

    const [postgres, sqlite] = outcomes.map(({ status, value, reason }, at) => {
      if (status === 'fulfilled') return { value };
      const { code, entity, properties } = reason;
      if (!isBrackishError(reason) || !REFUSALS.includes(code))
        fail(`${this.#databases[at].provider} threw ${code}: ${reason.message}`, reason);
      if (code === 'INVALID_VALUE' && !isOdd && operation.kind !== 'aggregate')
        fail(`a valid value was refused: ${reason.message}`, reason);
      return { code, entity, properties };
    });
    if (!isDeepStrictEqual(postgres, sqlite))
      fail(`Postgres and SQLite answer differently ${difference(postgres, sqlite)}`);
    if (!isDeepStrictEqual(contents[0], contents[1]))
      fail(`Postgres and SQLite store differently ${difference(...contents)}`);

    const hasEffect = !isRead && !isDeepStrictEqual(before, this.#tables);
    this.tally[isRead ? 'reads' : 'writes']++;
    if (postgres.code) {
      this.tally.refused++;
      if (hasEffect) fail(`a refused write changed the tables ${difference(before, this.#tables)}`);
      return;
    }
    const { value } = postgres;
    if (hasEffect) this.tally.writesWithEffect++;
    if (isRead && (value.length ?? value.count ?? value) > 0) this.tally.readsWithRows++;
    if (isOdd) return;

    const lost = isRead ? undefined : lostValue(before, this.#tables, operation);
    if (lost) fail(`both providers lost ${lost}`);
    const returned = ['create', 'upsert', 'upsertMany'].includes(operation.kind) ? [value].flat() : [];
    const wrong = returned.length > 0 && lostValue(before, this.#tables, { entity: operation.entity, rows: returned });
    if (wrong) fail(`the entities that a write returned differ from ${wrong}`);
    const expected = isRead ? expectedRead(before, operation) : undefined;
    if (expected === undefined) return;
    this.tally.byOracle++;
    if (!isDeepStrictEqual(value, expected))
      fail(`both providers differ from the oracle: ${show(value)} against ${show(expected)}`);
  }

  async #afterWrite(db, { entity }) {
    await closeGaps(db.em());
    // Keys cascade into Animal alone.
    return readTables(db, entity && [...new Set([entity, 'Animal'])]);
  }
}
