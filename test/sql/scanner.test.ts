import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { syntax as postgres } from '../../src/providers/postgres/syntax.ts';
import { syntax as sqlite } from '../../src/providers/sqlite/syntax.ts';
import { factsOf } from '../../src/sql/facts.ts';
import { Scanner } from '../../src/sql/scanner.ts';
import { splitStatements } from '../../src/sql/statements.ts';
import { postgres as server } from '../support/providers.ts';

const split = (sql, syntax) => splitStatements(sql, syntax).map((statement) => statement.sql);

test('a script is cut outside quotes, comments and triggers', () => {
  const statements = [
    `select 'a;''b', "c;", [d;], \`e;\` /* ; */`,
    'create temp trigger t after insert on a begin select case when 1 then 2 end; select 1; END',
    'select 2',
  ];
  expect(split(`;${statements.join('; -- ;\n')};; -- end`, sqlite)).toEqual(statements);
});

const noise = fc.string({ unit: fc.constantFrom(...`;'"\\$-/*[]\`ae? \n\r`), maxLength: 8 });
const scripts = (...forms) =>
  fc
    .array(fc.tuple(fc.constantFrom(...forms), noise), { minLength: 1, maxLength: 4 })
    .map((parts) => parts.map(([form, text]) => form(text)).join(';'));
const COMMON = [
  (text) => `select '${text}'`,
  (text) => `select 1 "a${text}"`,
  (text) => `select 1 /*${text}*/`,
  (text) => `select 1 --${text}\n`,
];

test.each([postgres, sqlite])('the marks that are found by skipping ahead are those among the tokens', (syntax) => {
  const marks = (sql, step) => {
    const found = [];
    for (const scanner = new Scanner(sql, syntax); scanner[step]();)
      if (scanner.kind === 'symbol' && /^[?\\]$/.test(scanner.text)) found.push(scanner.start);
    return found;
  };
  const texts = fc.string({ unit: fc.constantFrom(...`??''"\\$$--/*[]\`aeEx1é> \n`), maxLength: 30 });
  fc.assert(
    fc.property(texts, (sql) => void expect(marks(sql, 'nextMark')).toEqual(marks(sql, 'next'))),
    { numRuns: 5000, seed: 1 },
  );
});

test('Postgres finds as many statements in a text as the tokenizer does', async () => {
  const client = new pg.Client(await server.freshDatabase());
  await client.connect();
  onTestFinished(() => client.end());
  await client.query('set standard_conforming_strings = on');
  const own = [
    (text) => `select E'${text}'`,
    (text) => `select $$${text}$$`,
    (text) => `select $a$${text}$a$`,
    (text) => `select 1 /*/*${text}*/;*/`,
  ];
  let accepted = 0;
  for (const sql of fc.sample(scripts(...COMMON, ...own), { seed: 1, numRuns: 2000 })) {
    const results = await client.query(sql).catch(() => undefined);
    if (results && ++accepted) expect(split(sql, postgres), sql).toHaveLength([results].flat().length);
  }
  expect(accepted).toBeGreaterThan(500);
});

test('SQLite takes each part of a text for exactly one statement', () => {
  const database = new Sqlite(':memory:');
  const own = [(text) => `select 1 [a${text}]`, (text) => `select 1 \`a${text}\``];
  let accepted = 0;
  for (const sql of fc.sample(scripts(...COMMON, ...own), { seed: 1, numRuns: 2000 })) {
    try {
      database.exec(sql);
    } catch {
      continue;
    }
    accepted++;
    for (const part of split(sql, sqlite)) expect(() => database.prepare(part), sql).not.toThrow();
  }
  expect(accepted).toBeGreaterThan(500);
});

// With backtracking or a second pass for each token, any of these would overflow the stack or run for hours.
test.each(["''", "E'\\'", '/*', '$a$ $b', '[', '(', 'into a ', '-', '1.', 'begin atomic ;'])(
  '%s, 300,000 times over, is read',
  (piece) => {
    for (const syntax of [postgres, sqlite])
      for (const verb of ['insert', 'create'])
        expect(factsOf(`${verb} ${piece.repeat(300_000)}`, syntax).verb).toBe(verb);
  },
);

test.each([
  ['/* a */ -- b\n (SELECT 1)', { verb: 'select', kind: 'read', writes: [] }],
  [
    'with a as (delete from "S".b returning 1) select 1',
    { kind: 'write', writes: [{ verb: 'delete', namespace: 's', name: 'b' }] },
  ],
  ["select 'delete from a; commit' for update", { kind: 'read', control: undefined }],
  ['savepoint a; rollback to a', { control: undefined }],
  ['begin; select 1; commit', { control: 'whole' }],
  ['begin; commit and chain', { control: 'partial' }],
  ['create index concurrently a on b (c)', { kind: 'command', standsAlone: true }],
  ['set local statement_timeout = 0', { setsTimeout: 'transaction' }],
])('the facts of %j', (sql, facts) => {
  expect(factsOf(sql, postgres)).toMatchObject(facts);
});
