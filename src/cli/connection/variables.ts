import { join } from 'node:path';
import { BrackishError } from '../../errors.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { readDotenv, type DotenvEntry } from './dotenv.ts';

/** One place that holds variables. */
export interface Variables {
  /** Those that are set and not empty. */
  names(): string[];
  valueOf(name: string): string;
  describe(name: string): string;
  /** The folder that a relative SQLite path starts from. */
  base: string;
}

/** The real environment, then the `.env` beside the config, which is read only if it is asked. */
export function variablesOf(folder: string): Variables[] {
  const path = join(folder, '.env');
  let read: Map<string, DotenvEntry> | undefined;
  const entries = (): Map<string, DotenvEntry> => (read ??= readDotenv(path));
  return [
    {
      names: () => Object.keys(process.env).filter((name) => process.env[name]),
      valueOf: (name) => process.env[name] ?? '',
      describe: (name) => name,
      base: process.cwd(),
    },
    {
      names: () => [...entries()].filter(([, entry]) => 'fault' in entry || entry.value).map(([name]) => name),
      valueOf(name) {
        const entry = entries().get(name) ?? { value: '' };
        if ('value' in entry) return entry.value;
        throw new BrackishError('CONFIG_INVALID', `Cannot read ${name} in ${shownPath(path)}: ${entry.fault}.`);
      },
      describe: (name) => `${name} in ${shownPath(path)}`,
      base: folder,
    },
  ];
}
