/** Thrown by a codec. Whoever knows the entity and the property turns it into `INVALID_VALUE`. */
export class Refusal extends Error {}

/** `rule` finishes a sentence that starts with the property's name. It never holds the value, which may be private. */
export function refuse(rule: string): never {
  throw new Refusal(rule);
}

export function refuseType(expected: string, value: unknown): never {
  return refuse(`must be ${expected}, not ${describe(value)}`);
}

function describe(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return 'an array';
  if (value instanceof Date) return 'a Date';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}
