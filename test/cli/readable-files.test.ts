import { defineEntity, defineModel, p } from 'brackish';
import { open } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { renderIndex, renderMigration, renderSquash, type Contents } from '../../src/cli/files/render.ts';
import { mappingOf } from '../../src/mapping/mapping.ts';
import type { ProviderName } from '../../src/model/options.ts';
import { checkDatabase } from '../../src/schema/compare/check-database.ts';
import { describedSchema } from '../../src/schema/diff/described-schema.ts';
import { EMPTY_SCHEMA } from '../../src/schema/diff/diff-schemas.ts';
import { planMigrations } from '../../src/schema/diff/plan.ts';
import { digestOf, sourceDigestOf } from '../../src/schema/diff/snapshot.ts';
import { Evaluator } from '../../src/schema/script/evaluate.ts';
import { classOf, query } from '../schema/databases.ts';
import { providers } from '../support/providers.ts';

const ODD = 'a`b ${c} \\n \\ \' " ? ; -- $$ /* \r\n  \u2028 😀\n\n(x, y) ';
const LABELS = Array.from({ length: 60 }, (_, at) => `label number ${at}`);

const Order = defineEntity({
  name: 'Order',
  comment: ODD.repeat(9),
  properties: {
    id: p.integer().primary(),
    group: p.enum(LABELS).default('label number 59'),
    note: p.text().default(ODD.repeat(20)),
    true: p.integer().default(7).index(),
    odd: p.integer().fieldName('An odd name').default(1),
    price: p.decimal().precision(9).scale(3).nullable().index(),
    sum: p
      .integer()
      .generated(`(${LABELS.map(() => '(id + 1)').join(' + ')}) stored`)
      .nullable(),
  },
  uniques: [{ properties: ['odd'], where: LABELS.map((_, at) => `id <> ${at}`).join(' and ') }],
  checks: [{ name: 'long', expression: LABELS.map((label) => `note <> '${label}'`).join(' and ') }],
});

const Totals = defineEntity({
  name: 'Totals',
  view: true,
  expression: `select id, -- ${'a long comment '.repeat(12)}\n ${LABELS.map((_, at) => `(id - -${at})`).join(' + ')} as total from "order"`,
  properties: { id: p.integer().primary(), total: p.integer() },
});

const longLines = (text: string): string[] => text.split('\n').filter((line) => line.length > 120);

function handWritten(provider: ProviderName, ...statements: string[]): Contents {
  return { provider, summary: [], notes: [], sections: { up: [{ comment: ODD.repeat(9), statements }], down: [] } };
}

describe.each(providers)('$name', ({ name: provider, freshDatabase }) => {
  const entities = [Order, Totals];
  const mapping = mappingOf(defineModel({ entities }), provider);
  const after = describedSchema(mapping);
  const plan = planMigrations([{ provider, before: EMPTY_SCHEMA, after }])[0]!;
  const migrated = (url: string, ...all: Contents[]): ReturnType<typeof open> => {
    const migrations = all.map((contents, at) => ({ name: `${at}_step`, class: classOf(contents) }));
    return open(defineModel({ entities, [provider]: { migrations } }), url);
  };

  test('long values, odd names, checks and views reach the database unchanged, and pass the check', async () => {
    await using db = await migrated(await freshDatabase(), plan);
    await db.em().insert(Order, { id: 1 } as never);
    expect(await db.em().findAll(Order)).toMatchObject([{ group: LABELS[59], note: ODD.repeat(20), true: 7, odd: 1 }]);
    expect(await db.em().findAll(Totals)).toMatchObject([{ total: 60 + 59 * 30 }]);
    expect((await checkDatabase(db.migrationContext, () => after)).findings).toEqual([]);
    await db.migrations.down();
  });

  test('the digest in the snapshot is that of the SQL which the file gives', async () => {
    const { statements } = await new Evaluator(mapping).evaluate({ name: 'init', class: classOf(plan) }, 'up');
    expect(digestOf(statements.map(({ sql }) => sql))).toBe(renderMigration(plan).digests.generated);
  });

  test('hand-written SQL in a squash means what it did', async () => {
    const sum = LABELS.map((_, at) => at).join(' + ');
    const own = {
      postgres: [
        `create function total() returns int as $f$\n  -- a comment \n  select ${sum}\n$f$ language sql`,
        `do $$ begin -- ${ODD.slice(0, 9)}\n if true then insert into log values ('a'\n'b', total()); end if; -- end\n end $$`,
      ],
      sqlite: [
        `create table copy as select count(\`n\`), 1  +  1 from log`,
        `create trigger added after insert on log begin -- why\n update log set n = case when 1 then ${sum} end; end`,
        "insert into `log` select 'ab', `count(``n``)` + `1  +  1` from `copy`",
      ],
    };
    const url = await freshDatabase();
    await (
      await migrated(url, plan, handWritten(provider, 'create table log (t text, n int)', ...own[provider]))
    ).close();
    expect(await query(url, 'select * from log')).toEqual([{ t: 'ab', n: 59 * 30 }]);
  });

  test('a file starts with what it changes and what can fail, and has a comment before each change', () => {
    const next = structuredClone(after);
    next.tables[0]!.columns.find(({ name }) => name === 'price')!.nullable = false;
    const { text } = renderMigration(planMigrations([{ provider, before: after, after: next }])[0]!);
    expect(text).toMatch(
      /^\/\/ What it changes:\n\/\/ - Order.*price[^]*\/\/ What can fail or be lost:\n\/\/ - Order\.price/,
    );
    expect(text).not.toMatch(/(\{|\n)\n {4}this\.addSql|addSql\([^`]/);
  });
});

test('a squash and an index with the longest names keep to the width', () => {
  const names = [`20260101000000_${'x'.repeat(80)}`];
  const contents = { ...handWritten('sqlite', 'select 1'), summary: ['y'.repeat(300)] };
  expect(longLines(renderSquash(names, contents).text + renderIndex(names, '.ts'))).toEqual([]);
});

test("a formatter and Windows line endings do not change a file's digest, but an edit does", () => {
  const { text, digests } = renderMigration(handWritten('sqlite', "select 'a b'"));
  const formatted = text
    .replace("'brackish';", '"brackish"')
    .replace('addSql(', 'addSql(\n\t')
    .replaceAll('\n', '\r\n');
  expect(sourceDigestOf(formatted)).toBe(digests.source);
  expect(sourceDigestOf(text.replace("'a b'", "'ab'"))).not.toBe(digests.source);
});
