import {
  ArrayType,
  BlobType,
  JsonType,
  Uint8ArrayType,
  type EntityProperty,
  type MetadataStorage,
} from '@mikro-orm/core';

/** Mends MikroORM's own types where they would bend a value, or refuse one before the codecs can. */
export function mendBuiltInTypes(metadata: MetadataStorage): void {
  for (const meta of metadata) for (const prop of Object.values(meta.properties)) mend(prop);
}

function mend(prop: EntityProperty): void {
  const type = prop.customType;
  // `em.assign` would refuse a value outside the enum with no code. The codec refuses it at the flush.
  if (prop.enum && prop.items?.every((item) => typeof item === prop.runtimeType)) prop.enum = false;
  if (type instanceof Uint8ArrayType || type instanceof BlobType) mendBytes(type);
  if (type instanceof JsonType && prop.embedded && prop.object) copyWhenRead(type);
  if (type instanceof ArrayType && prop.columnTypes[0] === 'double precision[]') keepNumbers(type);
  // MikroORM refuses a fraction of a second in an array of times, with no code.
  if (type instanceof ArrayType && /^time\(\d\)\[\]$/.test(prop.columnTypes[0] ?? '')) {
    Object.assign(type, { toDbValue: (time: unknown) => time });
  }
}

/** In an embeddable that is stored as JSON, the entity would share a document with its snapshot, and a flush miss its changes. */
function copyWhenRead(type: JsonType): void {
  if (Object.hasOwn(type, 'convertToJSValue')) return;
  const convert = type.convertToJSValue.bind(type);
  type.convertToJSValue = (value, ...rest) => convert(copyOf(value), ...rest);
}

function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, copyOf(inner)]));
}

function mendBytes(type: Uint8ArrayType | BlobType): void {
  if (type.fromJSON) return;
  type.fromJSON = bytesOfCursor;
  // MikroORM converts the flag of `$exists` too, and fails on it with no code, as it does on a number.
  const convert = type.convertToDatabaseValue.bind(type);
  type.convertToDatabaseValue = (value) =>
    typeof value === 'object' || typeof value === 'string' ? convert(value) : value;
}

/** A cursor is JSON, in which a Buffer is `{ data: […] }` and other bytes are an object keyed by position. */
function bytesOfCursor(json: unknown): Uint8Array {
  const { data } = json as { data?: number[] };
  return Uint8Array.from(data ?? Object.values(json as Record<string, number>));
}

/** MikroORM reads the elements of `p.double().array()` as strings, though it types them as numbers. */
function keepNumbers(type: object): void {
  const { toJsValue } = type as { toJsValue: (stored: unknown) => unknown };
  Object.assign(type, {
    toJsValue(stored: unknown): unknown {
      const value = toJsValue(stored);
      return value === String(stored) ? stored : value;
    },
  });
}
