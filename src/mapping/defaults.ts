import { BooleanType, isRaw, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { isBrackishError } from '../errors.ts';
import { invalidModel } from '../model/check-options.ts';
import type { Provider } from '../providers/provider.ts';
import { tokenize, type Token } from '../sql/tokens.ts';
import { readArrayText } from '../values/array-text.ts';
import type { ArrayType } from '../values/column-type.ts';
import { parseColumnType } from '../values/parse-column-type.ts';
import { notPortable, propertySubject } from './context.ts';
import type { Field } from './field.ts';
import type { SchemaContext } from './schema.ts';
import { booleanOf } from './sql-values.ts';
import { isUntyped } from './untyped.ts';

// Each is matched without spaces and in lower case.
const NOW =
  /^(now\(\d?\)|(current_timestamp|localtimestamp)(\(\d?\))?|(transaction|statement|clock)_timestamp\(\)|datetime\('now'\)|strftime\('%y-%m-%d[t]?%h:%m:%[fs]z?','now'\)|getdate\(\)|timezone\('utc'(::text)?,now\(\)\)|(now\(\)|current_timestamp)attimezone'utc')$/;
const TODAY = /^(current_date|date\('now'\)|now\(\)::date)$/;
const RANDOM_UUID = /^(gen_random_uuid|uuid_generate_v4|uuidv4|uuid|newid)\(\)(::text)?$/;
const EMPTY_DOCUMENT = /^jsonb?_(build_)?(object|array)\(\)(::jsonb?)?$/;

const compacted = (sql: string): string => sql.toLowerCase().replace(/\s+/g, '');

/**
 * MikroORM copies `default` into each new entity, so what only SQL can read must not stay there: `0` becomes `false`,
 * and the text `now()` becomes `defaultRaw`.
 */
export function prepareDefault(prop: EntityProperty): void {
  const given: unknown = prop.default;
  if (typeof given !== 'string' && typeof given !== 'number' && typeof given !== 'boolean') return;
  const kind = parseColumnType((prop.columnTypes as string[] | undefined)?.[0] ?? '')?.kind;
  if (kind === 'text' && !prop.customType && !prop.items && !isUntyped(prop)) prop.default = String(given);
  if (typeof given === 'boolean') {
    if (kind === 'integer' && !prop.customType) prop.default = Number(given);
    return;
  }
  if (kind === 'instant' && typeof given === 'number' && !prop.customType)
    Object.assign(prop, { default: new Date(given) });
  if (kind && !['text', 'json', 'bytes'].includes(kind) && !prop.customType && /^null$/i.test(String(given)))
    Object.assign(prop, { default: null, defaultRaw: 'null' });
  if (kind === 'boolean' && (!prop.customType || prop.customType instanceof BooleanType))
    prop.default = booleanOf(given) ?? given;
  const sql = compacted(String(given));
  const isComputed =
    kind === 'uuid'
      ? RANDOM_UUID.test(sql)
      : (kind === 'instant' || kind === 'date') && (NOW.test(sql) || (kind === 'date' && TODAY.test(sql)));
  if (isComputed) Object.assign(prop, { default: undefined, defaultRaw: given });
}

/** A column's default as this provider's SQL. */
export function columnDefault(
  context: SchemaContext,
  meta: EntityMetadata,
  prop: EntityProperty,
  field: Field,
): string | undefined {
  const { provider } = context;
  const { type } = field;
  if (context.overrides.choose(meta, (entity) => entity.properties?.[field.property]?.defaultRaw).isDecided)
    return prop.defaultRaw;
  if (prop.version && type.kind === 'instant') return provider.columns.now(type.precision);

  const given: unknown = prop.default;
  if (given !== undefined && given !== null && !isRaw(given)) {
    // MikroORM's manual writes a JSON default as text.
    const isFinal = !prop.customType || (type.kind === 'json' && typeof given === 'string' && isJson(given));
    const value: unknown = isFinal ? given : prop.customType?.convertToDatabaseValue(given, context.em.getPlatform());
    return constant(provider, field, value);
  }
  const sql = prop.defaultRaw?.trim().replace(/^\((.*)\)$/, '$1');
  if (sql === undefined || /^(null(::[\w ]+(\([\d, ]+\))?(\[\])?)?|undefined)$/i.test(sql)) return undefined;
  const compact = compacted(sql);
  if (type.kind === 'instant' && NOW.test(compact)) return provider.columns.now(type.precision);
  if (type.kind === 'instant' && TODAY.test(compact))
    return provider.columns.expressions.startOfDay(provider.columns.today);
  if (type.kind === 'date' && (TODAY.test(compact) || NOW.test(compact))) return provider.columns.today;
  if (type.kind === 'uuid' && RANDOM_UUID.test(compact)) return provider.columns.randomUuid;
  if (type.kind === 'text' && !type.items && (type.length ?? 36) >= 36 && !type.padded && RANDOM_UUID.test(compact))
    return provider.columns.randomUuid;
  const value = readConstant(sql, field);
  if (value !== undefined) return constant(provider, field, value);
  return notPortable(
    propertySubject(meta, field.property, 'defaultRaw'),
    `has the default ${sql}, which has no equivalent on both providers`,
  );
}

function constant(provider: Provider, field: Field, value: unknown): string {
  try {
    return provider.columns.constant(field.store(value));
  } catch (error) {
    if (!isBrackishError(error, 'INVALID_VALUE')) throw error;
    return invalidModel(`The default of ${error.message} Change the default or the type.`, error);
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** The value of a literal, which may be followed by a Postgres cast. */
function readConstant(sql: string, { type }: Field): unknown {
  if (type.kind === 'json' && EMPTY_DOCUMENT.test(compacted(sql))) return /array/i.test(sql) ? '[]' : '{}';
  const uncast = sql.replace(/^cast\s*\(\s*('[^']*'|[\d.+-]+)\s+as\s[\w ]+(\([\d, ]+\))?(\[\])?\s*\)$/i, '$1');
  const tokens = tokenize(uncast.replace(/::[\w ]+(\([\d, ]+\))?(\[\])?$/, '')).filter(({ kind }) => kind !== 'space');
  const text = tokens.map((token) => token.value).join('');
  const isString = tokens.length === 1 && tokens[0]?.kind === 'string';
  if (type.kind === 'array' && (text === '{}' || (isString && text === ''))) return [];
  // This is how MikroORM keeps an array on SQLite.
  if (type.kind === 'array' && isString && !/^[{[]/.test(text)) return text.split(',');
  if (type.kind === 'bytes' && isString && text === '') return new Uint8Array();
  if (type.kind === 'instant' && /^(epoch|0)$/.test(text)) return new Date(0);
  // SQLite reads a quoted name as text here, where no column can be meant.
  if (type.kind === 'text' && tokens.length === 1 && tokens[0]?.text.startsWith('"')) return text;
  if (type.kind === 'array' && (isString ? text.startsWith('{') : text.startsWith('array[')))
    return readArray(tokens, type);
  if (type.kind === 'boolean') return booleanOf(text);
  return isString || /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? text : undefined;
}

/** The elements of `array['a', 'b']` or `'{a,"b"}'`. Nothing for any that is not a plain constant. */
function readArray(tokens: Token[], { of }: ArrayType): unknown[] | undefined {
  const [first] = tokens;
  const elements = first?.kind === 'string' ? readArrayText(first.value) : readConstructor(tokens);
  if (elements?.includes(null)) return undefined;
  return of.kind === 'boolean' ? elements?.map(booleanOf) : elements;
}

function readConstructor(tokens: Token[]): (string | null)[] | undefined {
  const list = tokens
    .slice(2, -1)
    .map(({ text }) => text)
    .join('');
  const found = Array.from(list.matchAll(/(?:'([^']*)'|(-?[\d.]+|true|false))(?:,|$)/giy));
  if (found.map(([whole]) => whole).join('') !== list) return undefined;
  return found.map(([, quoted, bare]) => quoted ?? bare ?? null);
}
