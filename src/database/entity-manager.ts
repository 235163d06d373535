import { TransactionContext, type TransactionOptions } from '@mikro-orm/core';
import { Kysely, MikroKyselyPlugin, SqlEntityManager, type GetKyselyOptions } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import type { ProviderName } from '../model/options.ts';
import type { PortableDriver } from './orm/driver.ts';
import { markChosen } from './queries/per-provider.ts';

/** A unit of work: MikroORM's `EntityManager`, with what Brackish adds to it. */
export interface EntityManager extends SqlEntityManager {
  /**
   * Picks this provider's version of a filter, an order, raw SQL or a query builder. What would be `NOT_PORTABLE`
   * elsewhere, such as `$re`, is allowed in it. A function is called only for its own provider.
   *
   * @example
   * ```ts
   * await em.find(Fish, em.perProvider({ postgres: { name: { $re: '^N[ae]' } }, sqlite: { name: { $like: 'N%' } } }));
   * ```
   */
  perProvider<P, S>(choices: { postgres: P | (() => P); sqlite: S | (() => S) }): P | S;
}

/** For each transaction's entity manager, the one that started it. */
const starters = new WeakMap<object, BrackishEntityManager>();
const ended = new WeakSet<object>();

export class BrackishEntityManager extends SqlEntityManager implements EntityManager {
  // Not initialised: the base class's constructor already calls `getContext`.
  declare private openTransactions: number | undefined;

  perProvider<P, S>(choices: { postgres: P | (() => P); sqlite: S | (() => S) }): P | S {
    const missing = (['postgres', 'sqlite'] satisfies ProviderName[]).find((name) => !(name in Object(choices)));
    if (missing) throw new BrackishError('INVALID_ARGUMENT', `em.perProvider needs a choice for ${missing} too.`);
    const choice: unknown = choices[this.#driver.mapping.provider.name];
    return markChosen(typeof choice === 'function' ? (choice as () => unknown)() : choice) as P | S;
  }

  override async transactional<T>(callback: (em: this) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    const current = this.getContext();
    if (current !== this) return current.transactional(callback, options);
    let own: this | undefined;
    this.openTransactions = (this.openTransactions ?? 0) + 1;
    try {
      // MikroORM writes the transaction into its options, which the caller may use again.
      return await super.transactional(
        (em) => {
          if (em !== this) starters.set((own = em), this);
          return callback(em);
        },
        { ...options },
      );
    } finally {
      this.openTransactions--;
      if (own) ended.add(own);
    }
  }

  /** Inside its own transaction's callback, an entity manager stands for that transaction's, and so cannot write past it. */
  override getContext(): this {
    if (!this.openTransactions) return this;
    const current = currentEntityManager(this.name);
    for (let em = current; em; em = starters.get(em)) if (em === this) return current as this;
    return this;
  }

  // `never` fits the base class's result, which is what callers see.
  override getKysely(options?: GetKyselyOptions): never {
    const kysely = new Kysely({ dialect: this.#driver.connection.createKyselyDialect(this.getTransactionContext()) });
    return (options ? kysely.withPlugin(new MikroKyselyPlugin(this, options)) : kysely) as never;
  }

  get #driver(): PortableDriver {
    return this.getDriver() as unknown as PortableDriver;
  }
}

/**
 * The entity manager of the innermost transaction that the caller runs in. A timer that was set inside a transaction
 * keeps its context for ever, so ended ones are passed over.
 */
export function currentEntityManager(contextName: string): BrackishEntityManager | undefined {
  let em = TransactionContext.getEntityManager(contextName) as BrackishEntityManager | undefined;
  while (em && ended.has(em)) em = starters.get(em);
  return em;
}
