// Which transaction, request or watched query the running code is part of, as MikroORM's async contexts tell it.
// Entity managers are numbered as they are made, so of two contexts the inner one has the greater `_id`.
import { RequestContext, TransactionContext, type Configuration, type EntityManager } from '@mikro-orm/core';
import type { Transaction } from '../execution/executor.ts';
import { contextNamesOf } from './context-names.ts';

/** Where the entity manager of a `transactional` callback stands. */
export interface Scope {
  /** The one whose `transactional` was called. */
  starter: EntityManager;
  /** The one of the callback in which that happened. */
  outer: EntityManager | undefined;
  /** None where the propagation asks for none. */
  transaction: Transaction | undefined;
  /** The transaction that it is nested in. */
  around: unknown;
  /** What `begin` has set aside, innermost last. */
  suspended: unknown[];
  hasReturned: boolean;
}

/** Hides the requests that began before it. */
interface Boundary {
  name: string;
  _id: number;
  /** The entity manager of the watched query that runs inside. */
  reader: EntityManager | undefined;
}

export const scopes = new WeakMap<object, Scope>();
/** The entity managers that were forked with `useContext`. */
export const followers = new WeakSet<object>();

/** The entity manager of the innermost transaction that the caller runs in, or of what has taken its place. */
export function currentEntityManager<Em extends EntityManager>({ config }: Em): Em | undefined {
  const inner = TransactionContext.getEntityManager(contextNamesOf(config).transaction);
  return (inner && live(innermost(inner, decoratedRequest(config)))) as Em | undefined;
}

/** The entity manager of the caller's `transactional` callback. */
export function callbackEntityManager<Em extends EntityManager>(em: Em): Em | undefined {
  const current = currentEntityManager(em);
  return current && scopes.has(current) ? current : undefined;
}

export function requestEntityManager<Em extends EntityManager>({ config }: Em): Em | undefined {
  const { request, isFollowed } = contextNamesOf(config);
  if (!isFollowed) return undefined;
  return innermost(visible(config, config.get('context')(request)), decoratedRequest(config)) as Em | undefined;
}

/** What an entity manager that follows contexts stands for. As on MikroORM, a transaction comes before a request. */
export function ambientEntityManager<Em extends EntityManager>(em: Em): Em | undefined {
  return callbackEntityManager(em) ?? requestEntityManager(em) ?? (boundaryOf(em.config)?.reader as Em | undefined);
}

/**
 * Runs `work` in no transaction and no request. A listener is set off by whoever committed last, and must not get that
 * caller's unit of work. `root` is in no transaction, and has a transaction's name.
 */
export function outsideContexts<T>(root: EntityManager, work: () => T, reader?: EntityManager): T {
  const { boundary: name, isFollowed } = contextNamesOf(root.config);
  const boundary: Boundary = { name, _id: isFollowed ? (reader ?? root.fork())._id : 0, reader };
  return TransactionContext.create(root, () =>
    TransactionContext.create(boundary as unknown as EntityManager, () =>
      isFollowed ? RequestContext.create([], work) : work(),
    ),
  );
}

/**
 * A timer that was set inside a transaction keeps its context for ever. If the transaction committed, the timer's work
 * belongs to what is around that. If it was rolled back the work stays with it, and is refused.
 */
export function live(em: EntityManager | undefined): EntityManager | undefined {
  const scope = em && scopes.get(em);
  const isOver = scope?.transaction ? scope.transaction.state === 'committed' : scope?.hasReturned;
  return scope && isOver ? live(scope.starter) : em;
}

/** Inside any `TransactionContext`, `@CreateRequestContext` puts its fork there and not in a `RequestContext`. */
function decoratedRequest(config: Configuration): EntityManager | undefined {
  const { request, isFollowed } = contextNamesOf(config);
  const em = isFollowed ? TransactionContext.getEntityManager(request) : undefined;
  return em && followers.has(em) ? visible(config, em) : undefined;
}

function visible(config: Configuration, em: EntityManager | undefined): EntityManager | undefined {
  return em?.config === config && em._id > (boundaryOf(config)?._id ?? 0) ? em : undefined;
}

function boundaryOf(config: Configuration): Boundary | undefined {
  return TransactionContext.getEntityManager(contextNamesOf(config).boundary) as unknown as Boundary | undefined;
}

function innermost(a: EntityManager | undefined, b: EntityManager | undefined): EntityManager | undefined {
  return a && b && b._id > a._id ? b : (a ?? b);
}
