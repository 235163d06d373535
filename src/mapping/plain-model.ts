// Mapping is most of a start. A model is plain if no provider could refuse it once SQLite has accepted it, and its other
// mapping can then wait until it is needed. A check that can fail on one provider alone needs its cause listed here.
import { isRaw, Type, types, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import type { ModelOptions } from '../model/options.ts';
import type { Schema } from '../model/schema.ts';
import { SortKeyType } from '../model/sort-key.ts';

const BUILT_IN_TYPES = new Set<unknown>([...Object.values(types), SortKeyType]);
// Names that Postgres takes whole. A column's leaves room for an alias, and is not that of a system column.
const NAME = /^[a-z_]\w{0,62}$/i;
const COLUMN_NAME = /^(?!(?:tableoid|[cx]min|[cx]max|ctid)$)\w{1,57}$/;

/** Whether an entity, as it was declared, holds no code that is given a provider, and nothing that only Postgres reads. */
export function isPlainEntity(meta: EntityMetadata): boolean {
  return (
    meta.schema === undefined &&
    !(meta.view && typeof meta.expression === 'function') &&
    [...meta.indexes, ...meta.uniques].every(({ where }) => typeof where !== 'object') &&
    Object.values(meta.properties).every(isPlainProperty)
  );
}

function isPlainProperty(prop: EntityProperty): boolean {
  return (
    isBuiltIn(prop.type) &&
    isBuiltIn(prop.customType) &&
    !(isRaw(prop.default) && prop.default.params.length > 0) &&
    !prop.pivotTable?.includes('.')
  );
}

function isBuiltIn(type: unknown): boolean {
  if (typeof type === 'function') return BUILT_IN_TYPES.has(type) || !Type.isMappedType(type.prototype);
  return !Type.isMappedType(type) || BUILT_IN_TYPES.has(type.constructor);
}

/** Whether Postgres has the names of SQLite's `schema`, but for the prefix, and takes them all. */
export function hasPlainNames({ postgres, sqlite }: ModelOptions, { tables, views }: Schema): boolean {
  const ownNames = [postgres, sqlite].flatMap((own) => [own?.tables, own?.historyTable, own?.overrides]);
  const isPlain = ({ name }: { name: string }): boolean => NAME.test(name);
  return (
    ownNames.every((option) => option === undefined) &&
    (postgres?.schema === undefined || (typeof postgres.schema === 'string' && NAME.test(postgres.schema))) &&
    [...tables, ...views].every(({ name }) => NAME.test(name.slice(sqlite?.tablePrefix?.length))) &&
    tables.every(
      ({ columns, indexes, foreignKeys, checks }) =>
        columns.every(({ name }) => COLUMN_NAME.test(name)) && [...indexes, ...foreignKeys, ...checks].every(isPlain),
    )
  );
}
