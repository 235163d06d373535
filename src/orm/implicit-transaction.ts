// A flush outside a transaction begins one, and MikroORM puts it on the entity manager so that hooks can join it. But the
// app may use that entity manager meanwhile. Such a call must stay outside, or a failed flush would undo it unseen.
import { TransactionContext, type EntityManager } from '@mikro-orm/core';
import type { Transaction } from '../execution/executor.ts';
import { contextSurvivesAwait } from './async-context.ts';

/** A transaction that one call of an entity manager has begun for itself. */
export class ImplicitTransaction {
  /** MikroORM's async context finds what it holds by name, and so can hold this beside its entity managers. */
  readonly name: string;
  transaction: Transaction | undefined;
  /** Resolves when the call is over. */
  ended: Promise<unknown> = Promise.resolve();

  constructor(em: EntityManager) {
    this.name = nameFor(em);
  }

  /** Runs `work` as the inside of the transaction. */
  run<T>(work: () => Promise<T>): Promise<T> {
    const result = TransactionContext.create(this as unknown as EntityManager, work);
    this.ended = result.catch(() => undefined);
    return result;
  }

  begun(transaction: Transaction): void {
    owners.set((this.transaction = transaction), this);
  }
}

const owners = new WeakMap<object, ImplicitTransaction>();

function nameFor({ name, _id }: EntityManager): string {
  return `${name} implicit ${_id}`;
}

/** The implicit transaction of this entity manager that the caller runs in, or once ran in. */
export function implicitAround(em: EntityManager): ImplicitTransaction | undefined {
  return TransactionContext.getEntityManager(nameFor(em)) as unknown as ImplicitTransaction | undefined;
}

export function isImplicit(context: unknown): boolean {
  return owners.has(context as object);
}

/** The implicit transaction that a transaction context is, if the caller is no part of it. */
export function foreignTo(context: unknown): ImplicitTransaction | undefined {
  const owner = context ? owners.get(context) : undefined;
  const isForeign =
    owner && contextSurvivesAwait() && (TransactionContext.getEntityManager(owner.name) as unknown) !== owner;
  return isForeign ? owner : undefined;
}

/** The transaction that a call with this context of MikroORM's belongs to, if any. */
export function ownContext(context: unknown): Transaction | undefined {
  return foreignTo(context) ? undefined : (context as Transaction | undefined);
}
