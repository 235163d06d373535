import { isRaw, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { isBrackishError } from '../errors.ts';
import { invalidModel } from '../model/check-options.ts';
import type { Provider } from '../providers/provider.ts';
import { tokenize } from '../sql/tokens.ts';
import { notPortable, propertySubject } from './context.ts';
import type { Field } from './field.ts';
import type { SchemaContext } from './schema.ts';

const NOW = /^(now\(\)|current_timestamp(\(\d?\))?|(transaction|statement|clock)_timestamp\(\)|datetime\('now'\))$/;
const TODAY = /^(current_date|date\('now'\)|now\(\)::date)$/;
const RANDOM_UUID = /^(gen_random_uuid|uuid_generate_v4|uuidv4)\(\)$/;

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
  if (sql === undefined || /^(null|undefined)$/i.test(sql)) return undefined;
  const compact = sql.toLowerCase().replace(/\s+/g, '');
  if (type.kind === 'instant' && NOW.test(compact)) return provider.columns.now(type.precision);
  if (type.kind === 'date' && (TODAY.test(compact) || NOW.test(compact))) return provider.columns.today;
  if (type.kind === 'uuid' && RANDOM_UUID.test(compact)) return provider.columns.randomUuid;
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
    return invalidModel(`The default of ${error.message}`, error);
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
  const tokens = tokenize(sql.replace(/::[\w ]+(\([\d, ]+\))?(\[\])?$/, '')).filter(({ kind }) => kind !== 'space');
  const text = tokens.map((token) => token.value).join('');
  const isString = tokens.length === 1 && tokens[0]?.kind === 'string';
  if (type.kind === 'array' && (text === '{}' || text === 'array[]')) return [];
  if (type.kind === 'boolean')
    return new Map([
      ['true', true],
      ['1', true],
      ['false', false],
      ['0', false],
    ]).get(text);
  return isString || /^-?\d+(\.\d+)?$/.test(text) ? text : undefined;
}
