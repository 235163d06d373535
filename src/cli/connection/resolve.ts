import { resolve } from 'node:path';
import { parseConnectionString, SqliteConnectionString, type ConnectionString } from '../../connection-string/index.ts';
import { MEMORY } from '../../connection-string/sqlite/fields.ts';
import { BrackishError, isBrackishError } from '../../errors.ts';
import type { ProviderName } from '../../model/options.ts';
import type { Project } from '../project/config.ts';
import { variablesOf, type Variables } from './variables.ts';

export interface ConnectionOptions {
  connection?: string;
  env?: string;
  provider?: ProviderName;
}

export interface ResolvedConnection {
  /** As text it shows no password. */
  connection: ConnectionString;
  /** Where it came from, such as `DATABASE_URL in .env`. */
  source: string;
}

type Place = Pick<Project, 'folder' | 'environments'>;

const NAMED = /^ConnectionStrings__(.+)$/i;

/** The database that a command is to use: `--connection`, then `--env`, then the variables. */
export function resolveConnection(options: ConnectionOptions, project: Place): ResolvedConnection {
  const found = resolveOptionalConnection(options, project);
  if (found) return found;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    'No database is named. Pass --connection or --env, or set DATABASE_URL in the environment or in .env beside the config.',
  );
}

/** The same, but gives nothing where no database is named. */
export function resolveOptionalConnection(options: ConnectionOptions, project: Place): ResolvedConnection | undefined {
  const found = find(options, project);
  if (!found || (options.provider ?? found.connection.provider) === found.connection.provider) return found;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `--provider is ${options.provider}, but ${found.source} names a ${found.connection.provider} database. ` +
      'Leave --provider out, or pass another --connection.',
  );
}

/** Every database that the project names, each as a way to resolve it, since any one may be faulty. */
export function configuredConnections(project: Place): { source: string; resolve(): ResolvedConnection }[] {
  return [
    ...Object.keys(project.environments).map((name) => ({
      source: `--env ${name}`,
      resolve: () => fromEnvironment(name, project),
    })),
    ...variablesOf(project.folder).flatMap((variables) =>
      variables
        .names()
        .filter((name) => name === 'DATABASE_URL' || NAMED.test(name))
        .map((name) => ({ source: variables.describe(name), resolve: () => fromVariable(variables, name) })),
    ),
  ];
}

function find({ connection, env }: ConnectionOptions, project: Place): ResolvedConnection | undefined {
  // Even an empty one, as from an unset shell variable: falling back would pick a database that was not meant.
  if (connection !== undefined) return parsed(connection, '--connection', process.cwd());
  if (env !== undefined) return fromEnvironment(env, project);
  for (const variables of variablesOf(project.folder)) {
    if (variables.names().includes('DATABASE_URL')) return fromVariable(variables, 'DATABASE_URL');
    const [only, ...others] = variables.names().filter((name) => NAMED.test(name));
    if (only === undefined) continue;
    if (others.length === 0) return fromVariable(variables, only);
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `Several databases are named: ${[only, ...others].join(', ')}. Pick one, as in --env ${NAMED.exec(only)?.[1]}.`,
    );
  }
  return undefined;
}

function fromEnvironment(name: string, { folder, environments }: Place): ResolvedConnection {
  const isConfigured = Object.hasOwn(environments, name);
  const setting = isConfigured ? environments[name] : undefined;
  if (typeof setting === 'string') return parsed(setting, `--env ${name}`, folder);

  const isWanted = (variable: string): boolean =>
    setting ? variable === setting.variable : NAMED.exec(variable)?.[1]?.toLowerCase() === name.toLowerCase();
  for (const variables of variablesOf(folder)) {
    const variable = variables.names().find(isWanted);
    if (variable !== undefined) return fromVariable(variables, variable);
  }
  if (isConfigured) {
    throw new BrackishError(
      'CONFIG_INVALID',
      setting
        ? `The environment ${name} needs the variable ${setting.variable}. Set it, or put it in .env.`
        : `The environment ${name} is undefined in the config. To have .env read too, write ${name}: { variable: 'NAME' }.`,
    );
  }
  const known = Object.keys(environments);
  // A connection string that was given to --env by mistake must not be repeated.
  const shown = /^[\w.-]+$/.test(name) ? name : '<name>';
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `The config has no environment ${shown}${known.length > 0 ? ` (it has ${known.join(', ')})` : ''}, and ` +
      `ConnectionStrings__${shown} is not set. Correct --env, or pass --connection.`,
  );
}

function fromVariable(variables: Variables, name: string): ResolvedConnection {
  return parsed(variables.valueOf(name), variables.describe(name), variables.base);
}

function parsed(text: string, source: string, base: string): ResolvedConnection {
  try {
    const connection = parseConnectionString(text);
    // So that a command finds the same file from every folder of the project.
    const moves = connection instanceof SqliteConnectionString && connection.path !== MEMORY && base !== process.cwd();
    return { connection: moves ? connection.with({ path: resolve(base, connection.path) }) : connection, source };
  } catch (cause) {
    if (!isBrackishError(cause)) throw cause;
    throw new BrackishError(cause.code, `${source}: ${cause.message}`, { cause });
  }
}
