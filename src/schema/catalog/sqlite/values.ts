import type { Column } from '../../../model/schema.ts';
import type { Session } from '../../../providers/migration-dialect.ts';
import { rowidName } from '../../../providers/sqlite/migrations/rowids.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import type { ArrayType, Stored } from '../../../values/column-type.ts';
import { refuse } from '../../../values/refusal.ts';
import { countUtf8Bytes } from '../../../values/text.ts';
import type { DescribedColumn } from '../../ddl/ddl.ts';
import type { TableMatch } from '../catalog.ts';
import { adoptValue, tally, type ValueReport } from '../values.ts';

const PAGE = 500;

/** Stands for text that JavaScript could not hand back byte for byte. */
const MANGLED = Symbol('mangled');

type Found = Stored | null | typeof MANGLED;
export type FoundRow = Map<string, Found>;

export function storedColumns({ table }: TableMatch): Column[] {
  return table.columns.filter(({ generated }) => generated === undefined);
}

/** A table's rows, a page at a time, with every integer as a bigint. */
export async function* pagesOf(session: Session, match: TableMatch): AsyncIterable<FoundRow[]> {
  const columns = storedColumns(match);
  const outputs = columns.map(({ name }, i) => {
    const column = sqlite.quote(name);
    return (
      `iif(typeof(${column}) = 'integer', cast(${column} as text), ${column}) as v${i}, ` +
      `case typeof(${column}) when 'integer' then -1 when 'text' then length(cast(${column} as blob)) end as n${i}`
    );
  });
  const rowid = rowidName(match.live.columns.map(({ name }) => name)) ?? 'rowid';
  const select = `select cast(${rowid} as text) as place, ${outputs.join(', ')} from ${sqlite.tableSql(match.table)}`;
  for (let where = ''; ;) {
    const { rows } = await session.run(`${select} ${where} order by ${rowid} limit ${PAGE}`);
    yield rows.map((row) => new Map(columns.map(({ name }, i) => [name, foundOf(row[`v${i}`], row[`n${i}`])])));
    if (rows.length < PAGE) return;
    where = `where ${rowid} > ${String(rows.at(-1)?.place)}`;
  }
}

function foundOf(value: unknown, bytes: unknown): Found {
  if (typeof value !== 'string') return value as Found;
  if (bytes === -1) return BigInt(value);
  return value.includes('\uFFFD') && countUtf8Bytes(value) !== bytes ? MANGLED : value;
}

/** Gives a row's value of one column as Brackish stores it, or throws a `Refusal`. */
export function converterOf(match: TableMatch, column: DescribedColumn): (row: FoundRow) => Stored | null {
  const storage = sqlite.storage(column.type);
  const { embedded } = column;
  const platform = new sqlite.Platform();
  const split = (text: string, type: ArrayType): unknown[] => jsonArray(text, type) ?? platform.unmarshallArray(text);
  return (row) => {
    const found = row.get(column.name) ?? null;
    if (found === MANGLED) refuse('must be valid UTF-8');
    const source = column.sortKeyOf === undefined ? undefined : row.get(column.sortKeyOf);
    if (found === null && typeof source !== 'string') return null;
    return storage.store(adoptValue(column.type, found, { split, embedded, source }));
  };
}

/** MikroORM quotes every element that holds a quote, so its lists of text never read as JSON, `[]` apart. */
function jsonArray(text: string, { of }: ArrayType): unknown[] | undefined {
  if (!text.startsWith('[')) return undefined;
  try {
    const elements = JSON.parse(text) as unknown[];
    return of.kind !== 'text' || elements.every((element) => typeof element === 'string') ? elements : undefined;
  } catch {
    return undefined;
  }
}

export async function inspect(session: Session, match: TableMatch): Promise<ValueReport> {
  const report: ValueReport = { rewrites: [], misfits: [] };
  const converters = storedColumns(match).map((column) => [column, converterOf(match, column)] as const);
  for await (const rows of pagesOf(session, match)) {
    for (const [column, convert] of converters) {
      for (const row of rows) tally(report, column, () => !isSame(row.get(column.name), convert(row)));
    }
  }
  return report;
}

function isSame(found: Found | undefined, stored: Stored | null): boolean {
  const plain = (value: unknown): unknown => (Number.isInteger(value) ? BigInt(value as number) : value);
  return stored instanceof Uint8Array || plain(found) === plain(stored);
}
