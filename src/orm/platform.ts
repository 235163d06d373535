import { Utils, type TransformContext, type Type } from '@mikro-orm/core';
import type { AbstractSqlPlatform } from '@mikro-orm/sql';
import { formatQuery, quoteIdentifier, quoteValue } from '../execution/format-query.ts';
import type { Provider } from '../providers/provider.ts';
import { JsonBox } from '../queries/json-box.ts';
import { tryWriteJson } from '../values/json.ts';

interface Sized {
  length?: number;
  items?: unknown[];
}

const TYPE_ALIASES: Record<string, string> = {
  int2: 'smallint',
  smallserial: 'smallint',
  int4: 'integer',
  serial: 'integer',
  int8: 'bigint',
  bigserial: 'bigint',
  bool: 'boolean',
  real: 'float',
  float4: 'float',
  float8: 'double',
  timestamptz: 'datetime',
  bytea: 'blob',
  jsonb: 'json',
};

/**
 * A provider's MikroORM platform, changed so that MikroORM itself sees the same types and values on every provider.
 * What the engine really stores is decided where SQL is written and rows are read.
 */
export function createPlatform(provider: Provider): AbstractSqlPlatform {
  const mappedTypes = new Map<string, Type<unknown>>();
  const Platform = class extends provider.Platform {
    // Types, in the words that `parseColumnType` reads.
    override getBooleanTypeDeclarationSQL = (): string => 'boolean';
    override getIntegerTypeDeclarationSQL = (): string => 'int';
    override getSmallIntTypeDeclarationSQL = (): string => 'smallint';
    override getTinyIntTypeDeclarationSQL = (): string => 'smallint';
    override getBigIntTypeDeclarationSQL = (): string => 'bigint';
    override getDoubleDeclarationSQL = (): string => 'double precision';
    override getCharTypeDeclarationSQL = ({ length }: Sized): string => `char(${length ?? 1})`;
    override getVarcharTypeDeclarationSQL = ({ length }: Sized): string => `varchar(${length ?? 255})`;
    override getUuidTypeDeclarationSQL = (): string => 'uuid';
    override getDateTypeDeclarationSQL = (): string => 'date';
    override getTimeTypeDeclarationSQL = (length?: number): string => `time(${length ?? 0})`;
    override getDateTimeTypeDeclarationSQL = ({ length }: Sized): string => `timestamptz(${length ?? 3})`;
    override getBlobDeclarationSQL = (): string => 'bytea';
    override getJsonDeclarationSQL = (): string => 'jsonb';
    override getArrayDeclarationSQL = (): string => 'text[]';
    override getEnumTypeDeclarationSQL = ({ items }: Sized): string =>
      items?.every((item) => typeof item === 'number') ? 'smallint' : 'text';

    /** MikroORM asks several times for each property, and parses the name anew. */
    override getMappedType(type: string): Type<unknown> {
      let mapped = mappedTypes.get(type);
      if (!mapped) mappedTypes.set(type, (mapped = super.getMappedType(type)));
      return mapped;
    }

    override getDefaultMappedType(type: string): Type<unknown> {
      return super.getDefaultMappedType(
        type.endsWith('[]') ? type : (TYPE_ALIASES[this.extractSimpleType(type)] ?? type),
      );
    }

    // The schema is described by Brackish, which names what is unnamed and checks enums itself.
    override getIndexName = (): string => '';
    override usesEnumCheckConstraints = (): boolean => false;
    override getDefaultSchemaName = (): undefined => undefined;
    override getDefaultVersionLength = (): number => 3;
    override getCurrentTimestampSQL = (length: number | undefined): string =>
      provider.columns.now(Math.min(length ?? 3, 3));

    // Values, as they are between MikroORM and the codecs.
    override convertsJsonAutomatically = (): boolean => true;
    override sortsNullsLowest = (): boolean => false;
    override processDateProperty = (value: unknown): Date => value as Date;
    override convertVersionValue = (value: Date | number): Date | number => value;
    // So that the identity map takes a key in capitals for the row that it is stored as.
    override convertUuidToDatabaseValue = (value: unknown): unknown =>
      typeof value === 'string' ? value.toLowerCase() : value;
    override castColumn = (): string => '';
    override unmarshallArray = (value: string): string[] => JSON.parse(value) as string[];
    override marshallArray = (values: unknown[]): string =>
      JSON.stringify(values, (_key, value: unknown) => (typeof value === 'bigint' ? String(value) : value));

    override convertJsonToDatabaseValue(value: unknown, context?: TransformContext): unknown {
      if (value === null || value === undefined) return value;
      if (context?.mode !== 'query') return tryWriteJson(value);
      return Array.isArray(value) ? new JsonBox(value) : value;
    }

    /** Keeps a condition on a document whole, for the query builder to read. */
    override processJsonCondition<T>(where: T, value: unknown, path: string[], alias: boolean | string): T {
      const key = typeof alias === 'string' ? `${alias}.${path.join()}` : path.join();
      return Object.assign(where as object, { [key]: Utils.isPlainObject(value) ? new JsonBox(value) : value }) as T;
    }

    // SQL text.
    override formatQuery = (sql: string, params: readonly unknown[]): string => formatQuery(provider, sql, params);
    override quoteIdentifier = (identifier: unknown): string => quoteIdentifier(provider, identifier);
    override quoteValue = (value: unknown): string => quoteValue(provider, value);
    override escape = (value: unknown): string => quoteValue(provider, value);

    override getOrderByExpression(column: string, direction: string, collation?: string): string[] {
      const given = this.validateOrderByDirection(direction);
      const nulls =
        provider.queries.nullsSortFirst && !given.includes('nulls')
          ? ` nulls ${given === 'asc' ? 'last' : 'first'}`
          : '';
      return super.getOrderByExpression(column, given + nulls, collation);
    }
  };
  // MikroORM's messages name the platform's class.
  Object.defineProperty(Platform, 'name', { value: provider.Platform.name });
  return new Platform();
}
