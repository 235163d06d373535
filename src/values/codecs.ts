import { strictCodec, type Codec } from './codec.ts';
import type { ArrayType, ColumnType, Value } from './column-type.ts';
import { documentOf, jsonCodec } from './json.ts';
import { decimalCodec, floatCodec, integerCodec, numericCodec } from './numbers.ts';
import { refuse, refuseType } from './refusal.ts';
import { MAX_VALUE_BYTES, refuseSize } from './size.ts';
import { dateCodec, instantCodec, timeCodec } from './temporal.ts';
import { textCodec, uuidCodec } from './text.ts';

/** The one codec of a column type. Every path that writes or filters a value goes through it. */
export function codecOf(type: ColumnType): Codec {
  switch (type.kind) {
    case 'text':
      return textCodec(type);
    case 'integer':
      return integerCodec(type);
    case 'decimal':
      return decimalCodec(type);
    case 'numeric':
      return numericCodec;
    case 'float':
      return floatCodec;
    case 'boolean':
      return booleanCodec;
    case 'uuid':
      return uuidCodec;
    case 'date':
      return dateCodec;
    case 'time':
      return timeCodec(type.precision);
    case 'instant':
      return instantCodec(type.precision);
    case 'bytes':
      return type.length === undefined ? bytesCodec : limitedBytesCodec(type.length);
    case 'json':
      return jsonCodec;
    case 'array':
      return arrayCodec(type);
    case 'raw':
      return strictCodec((value) => value as Value);
  }
}

const booleanCodec = strictCodec((value) => (typeof value === 'boolean' ? value : refuseType('true or false', value)));

const bytesCodec = strictCodec((value) => {
  if (!ArrayBuffer.isView(value)) refuseType('a Uint8Array', value);
  if (value.byteLength > MAX_VALUE_BYTES) refuseSize();
  return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
});

function limitedBytesCodec(length: number): Codec {
  return {
    check(value) {
      const bytes = bytesCodec.check(value) as Uint8Array;
      return bytes.length > length ? refuse(`must be at most ${length} bytes long`) : bytes;
    },
    bracket: (operand) => bytesCodec.bracket(operand),
  };
}

/** The elements of an array, which MikroORM may have made JSON text. */
export function elementsOf(value: unknown, { of }: ArrayType): unknown[] {
  const elements = typeof value === 'string' && !value.startsWith('[') ? value : documentOf(value);
  if (!Array.isArray(elements)) refuseType('an array', elements);
  return Array.from(elements, (element: unknown) => {
    if (element === null || element === undefined) refuse('must not hold null');
    // MikroORM keeps an array of no declared type, `number[]` included, as text.
    const isPrimitive = typeof element === 'number' || typeof element === 'boolean' || typeof element === 'bigint';
    return of.kind === 'text' && isPrimitive ? String(element) : element;
  });
}

function arrayCodec(type: ArrayType): Codec {
  const element = codecOf(type.of);
  return strictCodec((value) => elementsOf(value, type).map((item) => element.check(item)));
}
