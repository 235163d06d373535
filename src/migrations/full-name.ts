import { BrackishError } from '../errors.ts';
import type { MigrationEntry } from '../model/migration-entry.ts';
import { replacedBy } from './squash.ts';

/** The migration that the user means: by its whole name, or without the time where only one has that label. */
export function fullName(text: string, entries: readonly MigrationEntry[]): string {
  if (entries.some(({ name }) => name === text)) return text;
  const isMeant = (name: string): boolean => name === text || name.replace(/^\d{14}_/, '') === text;
  const [only, ...others] = entries.map(({ name }) => name).filter(isMeant);
  if (only !== undefined && others.length === 0) return only;

  const squash = entries.find((entry) => replacedBy(entry).some(isMeant));
  let problem = `There is no migration named "${text}". Give a name that migration:status lists.`;
  if (squash) problem = `${text} is squashed into ${squash.name}. Name that one.`;
  if (only !== undefined) problem = `"${text}" could be ${[only, ...others].join(' or ')}. Give the whole name.`;
  throw new BrackishError('INVALID_ARGUMENT', problem);
}
