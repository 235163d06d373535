// MikroORM does not apply a key's custom type in a filter on a collection, in `loadCount`, or to a composite key in a write.
import type { Field } from '../mapping/field.ts';
import type { Target } from './scope.ts';

export type Convert = (operand: unknown) => unknown;

/** For a key with a custom type: converts an operand that its column cannot take as it is. */
export function keyConverter({ field, prop }: Target): Convert | undefined {
  const platform = field.hasUsersType ? field.customType?.platform : undefined;
  if (!platform || (prop && !prop.primary && !prop.targetMeta)) return undefined;
  return (operand) => (fits(field, operand) ? operand : field.toDatabase(operand, platform, true));
}

function fits(field: Field, operand: unknown): boolean {
  try {
    field.bracket(operand);
    return true;
  } catch {
    return false;
  }
}
