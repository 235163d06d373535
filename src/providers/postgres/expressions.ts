import type { ExpressionDialect } from '../expression-dialect.ts';
import { typeSql } from './storage.ts';

const cast = (sql: string, type: string): string => `cast(${sql} as ${type})`;
const asText = (sql: string): string => `(${sql}::text collate "C")`;
const rounded = (sql: string, scale: number): string => `round(${sql}::numeric, ${scale})`;

export const expressions: ExpressionDialect = {
  toText(sql, { kind }) {
    if (kind !== 'date') return asText(sql);
    // A cast follows the session's DateStyle, so no index or generated column may hold one.
    const part = (name: string, digits: number): string =>
      `lpad(extract(${name} from ${sql})::integer::text, ${digits}, '0')`;
    return asText(`(${part('year', 4)} || '-' || ${part('month', 2)} || '-' || ${part('day', 2)})`);
  },
  toInteger: (sql, from) => cast(sql, from === 'boolean' ? 'integer' : 'bigint'),
  toFloat: (sql) => cast(sql, 'float8'),
  toDate: (sql) => cast(`${sql} at time zone 'UTC'`, 'date'),
  startOfDay: (sql) => `(${cast(sql, 'timestamp')} at time zone 'UTC')`,
  dayAgainstInstant: (sql) => sql,
  position: (text, part) => `strpos(${text}, ${part})`,
  hasTextEnds: true,
  typed: (sql, type) => cast(sql, typeSql(type)),
  narrowed: (sql, bits) => cast(sql, typeSql({ kind: 'integer', bits })),
  extreme: (which, operands) => `${which}(${operands.join(', ')})`,
  roundFloat: (which, sql) => `${which}(${sql})`,
  dividend: (sql) => rounded(sql, 40),
  decimal({ written, scale }, as) {
    if (as === 'text') return asText(rounded(written, scale));
    return typeof as === 'string' ? rounded(written, scale) : cast(written, typeSql(as));
  },
  number: ({ written }) => written,
  computesInUnits: false,
  unitsOf: (sql) => sql,
  unitsOfFloat: (sql) => sql,
  checkedUnits: (units) => units,
};
