// The kinds of value that a random entity can have. Each sample is in the form in which it is read.
import { defineEntity, p, Type } from '@mikro-orm/core';

/** `#7` in an entity is 7 in its column. */
export class Tagged extends Type<string, number> {
  override getColumnType = () => 'int';
  override convertToDatabaseValue = (value) => (typeof value === 'string' ? Number(value.replace('#', '')) : value);
  override convertToJSValue = (value) => (typeof value === 'number' ? `#${value}` : value);
}

/** Converted by the database. */
export class Shouted extends Type<string, string> {
  override getColumnType = () => 'text';
  override convertToDatabaseValueSQL = (key) => `upper(${key})`;
  override convertToJSValueSQL = (key) => `lower(${key})`;
}

export function defineEmbeddables() {
  const embeddable = (name: string, options: object) => defineEntity({ name, embeddable: true, ...options } as never);
  const Inner = embeddable('Inner', {
    properties: { seenAt: p.datetime(), tag: p.type(Tagged).runtimeType('string') },
  });
  const Place = embeddable('Place', {
    properties: { seaName: p.string(), depth: p.integer(), inner: () => p.embedded(Inner).nullable() },
  });
  const Mark = embeddable('Mark', { abstract: true, discriminatorColumn: 'kind', properties: { kind: p.string() } });
  const variant = (name: string, properties: object) =>
    embeddable(name, { extends: Mark, discriminatorValue: name.toLowerCase(), properties });
  const Buoy = variant('Buoy', { colour: p.string() });
  const Light = variant('Light', { range: p.integer() });
  return { Inner, Place, Mark, Buoy, Light };
}

type Embeddables = ReturnType<typeof defineEmbeddables>;

const instants = [new Date('2024-02-29T23:59:59.123Z'), new Date('1969-07-20T20:17:00Z')];
const places = [
  { seaName: '007', depth: 7, inner: { seenAt: instants[0], tag: '#3' } },
  { seaName: 'it’s ?', depth: 0, inner: null },
];
const marks = [
  { kind: 'buoy', colour: '12' },
  { kind: 'light', range: 12 },
];
const kind = (property: (embeddables: Embeddables) => object, ...samples: unknown[]) => ({ property, samples });

export const VALUES = {
  text: kind(() => p.string(), '007', "it's ?", ''),
  integer: kind(() => p.integer(), 0, -2, 7),
  bigint: kind(() => p.bigint(), 9007199254740993n, -1n),
  decimal: kind(() => p.decimal().precision(8).scale(2), '1.10', '-0.05'),
  boolean: kind(() => p.boolean(), true, false),
  instant: kind(() => p.datetime(), ...instants),
  json: kind(() => p.json(), { a: [1, '2'] }, { b: true }),
  enum: kind(() => p.enum(['salt', 'fresh']), 'salt', 'fresh'),
  texts: kind(() => p.string().array(), ['a', 'b c'], []),
  tagged: kind(() => p.type(Tagged).runtimeType('string'), '#1', '#20'),
  shouted: kind(() => p.type(Shouted), 'ahoy', 'avast'),
  inline: kind(({ Place }) => p.embedded(Place), ...places),
  object: kind(({ Place }) => p.embedded(Place).object(), ...places),
  objects: kind(({ Place }) => p.embedded(Place).array(), places, [places[1]]),
  variant: kind(({ Buoy, Light }) => p.embedded([Buoy, Light]), ...marks),
  variantObject: kind(({ Buoy, Light }) => p.embedded([Buoy, Light]).object(), ...marks),
};

export type ValueKind = keyof typeof VALUES;

/** Those that a filter and an order can take whole. */
export const COMPARABLE: ValueKind[] = ['integer', 'bigint', 'decimal', 'boolean', 'instant', 'tagged'];

/** A value as JSON can hold it, with nothing for what is null. */
export function plain(value: unknown): unknown {
  if (value === null || value === undefined) return undefined;
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Date) return `at ${value.toISOString()}`;
  if (Array.isArray(value)) return value.map(plain);
  if (typeof value !== 'object') return value;
  const entries = Object.entries(value).map(([key, inner]) => [key, plain(inner)] as const);
  return Object.fromEntries(entries.filter(([, inner]) => inner !== undefined).sort(([a], [b]) => (a < b ? -1 : 1)));
}
