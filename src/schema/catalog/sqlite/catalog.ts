import type { Column } from '../../../model/schema.ts';
import { fold, rowsOf } from '../../../providers/sqlite/migrations/catalog.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import { mentions } from '../../ddl/parts.ts';
import { counterOf } from '../../ddl/sqlite/create-table.ts';
import type { Catalog, LiveColumn } from '../catalog.ts';
import { spellingOf } from '../sql.ts';
import { convert } from './convert.ts';
import { dump } from './dump.ts';
import { readTable, readView, typeName } from './read.ts';
import { inspect } from './values.ts';

export const sqliteCatalog: Catalog = {
  provider: sqlite,
  readTable,
  readView,

  async otherViews(session, { tables, views }) {
    const own = [...tables, ...views].map(({ name }) => fold(name));
    const sql = "select name, sql from sqlite_master where type = 'view' order by name";
    const rows = await rowsOf<{ name: string; sql: string }>(session, sql);
    return rows.filter((view) => !own.includes(fold(view.name)) && mentions(view.sql, own)).map(({ name }) => name);
  },

  expected(_session, table, column) {
    if (column === counterOf(table)) return Promise.resolve({ type: 'integer', counter: 'autoincrement' });
    // A type of the model's own may bring a collation.
    const [declared = '', collation] = fold(sqlite.columnSql(column.type)).split(/\s+collate\s+["`']?(\w+)/);
    const { columns: key } = table.primaryKey;
    const type = declared === 'integer' && key.length === 1 && key[0] === column.name ? 'int' : typeName(declared);
    return Promise.resolve({ type, collation: collation === 'binary' ? undefined : collation });
  },

  indexAsMade: (index) => ({ ...index, include: undefined }),
  isConvertible,
  isSameSql: (_session, _table, a, b) => Promise.resolve(isSame(a, b)),
  isSameView: (_session, { definition }, live) => Promise.resolve(isSame(definition, live)),
  isSameTrigger: ({ create }, { sql }) => {
    // SQLite keeps a trigger's text from its name onwards.
    const spelling = spellingOf(sql.replace(/^create trigger/i, ''), fold).slice(1, -1);
    return create.some((statement) => spellingOf(statement, fold).includes(spelling));
  },

  // The transaction holds the file's one write lock.
  lock: () => Promise.resolve(),
  inspect,
  convert,
  dump,
};

function isSame(a: string, b: string): boolean {
  return spellingOf(a, fold) === spellingOf(b, fold);
}

const INTEGER = /^(integer|(tiny|small|medium|big)?int)$/;
const TEXT = /^((tiny|medium|long)?text|n?(var)?char(\(\d+\))?)$/;

function isConvertible({ type }: Column, live: LiveColumn): boolean {
  switch (type.kind) {
    case 'integer':
      return INTEGER.test(live.type);
    case 'boolean':
      return INTEGER.test(live.type) || live.type === 'boolean';
    case 'float':
      return ['real', 'float', 'double precision'].includes(live.type);
    case 'decimal':
      return live.type.replace('decimal', 'numeric') === `numeric(${type.precision},${type.scale})`;
    case 'numeric':
      return ['numeric', 'decimal'].includes(live.type);
    case 'bytes':
      return /^((var)?binary|(tiny|medium|long)blob)/.test(live.type);
    case 'json':
    case 'array':
      return ['json', 'jsonb'].includes(live.type);
    case 'uuid':
      return TEXT.test(live.type) || live.type === 'uuid';
    case 'text':
      // MikroORM declares a native enum with the name of its Postgres type.
      return TEXT.test(live.type) || (type.items !== undefined && !INTEGER.test(live.type));
    default:
      return false;
  }
}
