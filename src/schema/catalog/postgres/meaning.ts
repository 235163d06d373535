// Postgres gives SQL back in words of its own. To compare it with the model's, both are put to the planner, which
// spells equal expressions alike. That creates nothing, so it works on a standby too.
import { isBrackishError } from '../../../errors.ts';
import type { Column, Table, View } from '../../../model/schema.ts';
import type { Session } from '../../../providers/migration-dialect.ts';
import { quote, tableSql } from '../../../providers/postgres/sql-text.ts';
import { typeSql } from '../../../providers/postgres/storage.ts';
import { spellingOf } from '../sql.ts';

export async function isSameSql(
  session: Session,
  table: Table,
  a: string,
  b: string,
  column?: Column,
): Promise<boolean> {
  if (spellingOf(a, String) === spellingOf(b, String)) return true;
  // A row of the table's type, which needs no right to read the table.
  const row = `json_populate_record(null::${tableSql(table)}, null) as ${quote(table.name)}`;
  const value = (sql: string): string =>
    column ? `cast((${sql}\n) as ${withoutCollation(typeSql(column.type))})` : `(${sql}\n)`;
  const outputs = await outputsOf(session, `${value(a)}, ${value(b)} from ${row}`);
  return outputs !== undefined && outputs[0] === outputs[1];
}

/** A type as `format_type` would name it. */
export async function typeNameOf(session: Session, sql: string): Promise<string> {
  const type = withoutCollation(sql);
  const [output] = (await outputsOf(session, `null::${type}`)) ?? [];
  // A domain shows as a cast of its base type.
  return output?.replace(/^(\(.*\)|NULL)::/, '') ?? type;
}

function withoutCollation(type: string): string {
  return type.replace(/\s+collate\s.*/i, '');
}

export async function isSameView(session: Session, { definition }: View, live: string): Promise<boolean> {
  const meaningOf = async (select: string): Promise<string | undefined> => {
    const query = `(${select.replace(/[\s;]+$/, '')}\n)`;
    const plan = await attempt(session, `explain (verbose, costs off) select * from ${query} v`);
    const names = await attempt(
      session,
      `select to_json(x)::text from (select v.* from (select) o left join (select * from ${query} d limit 0) v on true) x`,
    );
    // Postgres numbers the aliases of a table that comes twice, and not always in the same way.
    const lines = plan?.map(String).filter((line) => !line.startsWith('Query Identifier'));
    return lines && JSON.stringify([names, lines.map((line) => line.replace(/(_\d+)+(?="?(\.|$))/g, ''))]);
  };
  const wanted = await meaningOf(definition);
  return wanted !== undefined && wanted === (await meaningOf(live));
}

async function outputsOf(session: Session, select: string): Promise<string[] | undefined> {
  const [plan] = (await attempt(session, `explain (verbose, format json) select ${select}`)) ?? [];
  return (plan as { Plan: { Output: string[] } }[] | undefined)?.[0]?.Plan.Output;
}

/** The first value of each row, or nothing if the SQL does not fit the live schema. */
async function attempt(session: Session, sql: string): Promise<unknown[] | undefined> {
  const savepoint = await session.begin();
  try {
    return (await savepoint.run(sql)).rows.map((row) => Object.values(row)[0]);
  } catch (error) {
    const codes = ['SCHEMA_MISMATCH', 'QUERY_INVALID', 'INVALID_VALUE', 'DATABASE_ERROR'];
    if (isBrackishError(error) && codes.includes(error.code)) return undefined;
    throw error;
  } finally {
    await savepoint.rollback();
  }
}
