// MikroORM finds the current request and the current transaction by an entity manager's name.
import type { Configuration, EntityManager } from '@mikro-orm/core';

export interface ContextNames {
  /** What `RequestContext` knows the database by. */
  readonly request: string;
  /** Shared with no other database, and by default with no plain MikroORM, which would take the transaction for its own. */
  readonly transaction: string;
  /** Marks where a listener or a watched query starts. */
  readonly boundary: string;
  /** Set once an entity manager of the database follows contexts. Until then nobody need look for a request. */
  isFollowed: boolean;
}

const all = new WeakMap<object, ContextNames>();
/** Those of the open databases. */
const taken = new Set<ContextNames>();
let count = 0;

export function contextNamesOf(config: Configuration): ContextNames {
  return all.get(config) ?? assign(config, (unique) => [unique, unique]);
}

/** Without a `wanted` name, a database is `default` if no open one is. Gives the function that frees the names. */
export function claimContextNames(config: Configuration, wanted: string | undefined): () => void {
  const isFree = (kind: keyof ContextNames, name: string): boolean => ![...taken].some((its) => its[kind] === name);
  const names = assign(config, (unique) => [
    wanted ?? (isFree('request', 'default') ? 'default' : unique),
    wanted !== undefined && isFree('transaction', wanted) ? wanted : unique,
  ]);
  config.set('contextName', names.request);
  taken.add(names);
  return () => void taken.delete(names);
}

/** For an entity manager that `TransactionContext` holds. */
export function nameAsTransaction(em: EntityManager): void {
  Object.assign(em, { name: contextNamesOf(em.config).transaction });
}

function assign(config: Configuration, choose: (unique: string) => [string, string]): ContextNames {
  const unique = `brackish${++count}`;
  const [request, transaction] = choose(unique);
  const names = { request, transaction, boundary: `${unique} boundary`, isFollowed: false };
  all.set(config, names);
  return names;
}
