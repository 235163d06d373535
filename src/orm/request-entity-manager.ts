import { RequestContext, ValidationError, type ForkOptions, type TransactionOptions } from '@mikro-orm/core';
import { BrackishError, withCode } from '../errors.ts';
import { contextSurvivesAwait } from './async-context.ts';
import { ambientEntityManager, callbackEntityManager, followers, requestEntityManager } from './caller-context.ts';
import { contextNamesOf } from './context-names.ts';
import { isImplicit } from './implicit-transaction.ts';
import { KeyEntityManager } from './key-entity-manager.ts';

/**
 * Lets a shared entity manager stand for that of the caller's request. The global one and forks with `useContext` do so
 * in every request. Any other does so only in requests that were created from it, and is elsewhere its own unit of work.
 */
export class RequestEntityManager extends KeyEntityManager {
  // Not initialised: the base class's constructor already calls `getContext`.
  declare private follows: 'every request' | 'own requests' | undefined;
  /** The one that the request of this entity manager was created from. */
  declare private origin: object | undefined;

  /** Makes the entity manager of `db.orm`. */
  forkGlobal(): this {
    const em = this.fork();
    Object.assign(em, { global: true });
    em.#followAll();
    return em;
  }

  override getContext(validate = true): this {
    if (!this.follows || this.isItself) return super.getContext();
    const ambient = this.#ambient();
    if (ambient && ambient !== this) return ambient.getContext(validate);
    const em = super.getContext();
    if (validate && em.global && !this.config.get('allowGlobalContext')) throw globalUsed();
    return em;
  }

  override async transactional<T>(callback: (em: this) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    const ambient = this.follows && this.#ambient();
    return ambient && ambient !== this
      ? ambient.transactional(callback, options)
      : super.transactional(callback, options);
  }

  override insert(...args: unknown[]): Promise<never> {
    return this.#standIn()?.insert(...args) ?? super.insert(...(args as [never]));
  }

  override insertMany(...args: unknown[]): Promise<never> {
    return this.#standIn()?.insertMany(...args) ?? super.insertMany(...(args as [never]));
  }

  override nativeUpdate(...args: unknown[]): Promise<number> {
    return this.#standIn()?.nativeUpdate(...args) ?? super.nativeUpdate(...(args as [never, never, never]));
  }

  override nativeDelete(...args: unknown[]): Promise<number> {
    return this.#standIn()?.nativeDelete(...args) ?? super.nativeDelete(...(args as [never, never]));
  }

  override upsert(...args: unknown[]): Promise<never> {
    return this.#standIn()?.upsert(...args) ?? super.upsert(...(args as [never]));
  }

  override upsertMany(...args: unknown[]): Promise<never[]> {
    return this.#standIn()?.upsertMany(...args) ?? super.upsertMany(...(args as [never]));
  }

  override setSessionContext(): never {
    throw noSessions();
  }

  override fork(options?: ForkOptions): this {
    if (options?.session) throw noSessions();
    const source = options?.disableContextResolution ? this : this.getContext(false);
    if (source !== this) return this.#forked(source.#fork({ ...options, disableContextResolution: true }), options);
    return this.#forked(this.#fork(options), options);
  }

  /** Outside a request the global one may still write. A fork does that, so that no identity map is shared. */
  #standIn(): this | undefined {
    const isBare = this.global && !this.config.get('allowGlobalContext') && this.getContext(false) === this;
    return isBare ? this.fork({ keepTransactionContext: true }) : undefined;
  }

  #fork(options: ForkOptions | undefined): this {
    const fork = super.fork(options);
    fork.origin = this.origin;
    return fork;
  }

  #forked(fork: this, options: ForkOptions | undefined): this {
    // Without AsyncLocalStorage a request would end at its first `await`, and leave its changes behind.
    if (!options?.useContext || !contextSurvivesAwait()) return fork;
    fork.#followAll();
    if (followers.has(this)) return fork;
    // One that is in a transaction stays there, or its writes would get past that.
    const context: unknown = this.getContext(false) === this && this.getTransactionContext();
    if (context && !isImplicit(context)) return fork;
    this.follows = 'own requests';
    fork.origin = this;
    return fork;
  }

  #followAll(): void {
    this.follows = 'every request';
    followers.add(this);
    contextNamesOf(this.config).isFollowed = true;
  }

  #ambient(): this | undefined {
    if (!contextSurvivesAwait()) return undefined;
    const isFollowing =
      this.follows === 'every request' ||
      requestEntityManager(this)?.origin === this ||
      callbackEntityManager(this)?.origin === this;
    if (isFollowing) return ambientEntityManager(this);
    const other = RequestContext.getEntityManager(this.name);
    if (other && other.config !== this.config) throw nameShared(this.name);
    return undefined;
  }
}

/** MikroORM's own error, which its manual explains, with a code. */
function globalUsed(): Error {
  return withCode(ValidationError.cannotUseGlobalContext(), 'INVALID_ARGUMENT');
}

function noSessions(): BrackishError {
  return new BrackishError(
    'NOT_PORTABLE',
    'A session context is for row level security, which SQLite lacks. Use a filter with em.setFilterParams, or on ' +
      'Postgres call set_config inside a transaction.',
  );
}

function nameShared(name: string): BrackishError {
  return new BrackishError(
    'INVALID_ARGUMENT',
    `In this request, the context name "${name}" stands for another database. Give each its own: ` +
      "open(model, connection, { orm: { contextName: 'archive' } }).",
  );
}
