import { TransactionContext, type EntityManager } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';

let survivesAwait = true;

/** False where there is no AsyncLocalStorage, as on React Native: MikroORM's stand-in forgets at the first `await`. */
export function contextSurvivesAwait(): boolean {
  return survivesAwait;
}

/** Tries it rather than guessing from the platform, since an app may bring an AsyncLocalStorage of its own. */
export async function probeAsyncContext(em: EntityManager): Promise<void> {
  survivesAwait = await TransactionContext.create(em, async () => {
    await Promise.resolve();
    return TransactionContext.getEntityManager(em.name) === em;
  });
}

export function outerEntityManagerUsed(): BrackishError {
  return new BrackishError(
    'NOT_PORTABLE',
    'This entity manager was used while a transaction that it started was running. Without AsyncLocalStorage there ' +
      'is no telling whether the call belongs to that transaction. Inside it, use the entity manager that the ' +
      'callback is given: em.transactional(async (em) => { … }). For other work, take a new one from db.em().',
  );
}
