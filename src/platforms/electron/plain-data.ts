import { BrackishError } from '../../errors.ts';

/**
 * Copies `value`, and refuses all but plain data. Structured clone would copy an entity's fields without a word, and
 * through its relations the ORM's own state. `path` names the value in the error.
 */
export function plainCopy(value: unknown, path: string, parents: readonly unknown[] = []): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') throw notPlain(path, `is a ${typeof value}`);
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return new Date(value.getTime());
  // A Buffer is often a view of a shared pool, all of which a clone would carry along.
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (parents.includes(value)) throw notPlain(path, 'holds itself');

  const chain = [...parents, value];
  if (Array.isArray(value)) return Array.from(value, (item, index) => plainCopy(item, `${path}[${index}]`, chain));
  const prototype: unknown = Object.getPrototypeOf(value);
  // Not `=== Object.prototype`, so that the objects of another realm pass.
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null)
    throw notPlain(path, 'is an entity or an instance of another class');
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, plainCopy(item, `${path}.${key}`, chain)]),
  );
}

function notPlain(path: string, fault: string): BrackishError {
  return new BrackishError(
    'INVALID_VALUE',
    `${path} ${fault}. Only plain objects, arrays, primitives, dates and bytes cross between processes: ` +
      'pick the properties to send, or use wrap(entity).toObject().',
  );
}
