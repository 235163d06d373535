import type { EntityMetadata } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { BrackishError } from '../../errors.ts';
import { signalOf, throwIfAborted, withSignal, type CancelOptions } from '../../execution/cancellation.ts';
import type { Executor } from '../../execution/executor.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import { ambientEntityManager, currentEntityManager } from '../../orm/caller-context.ts';
import type { PortableDriver } from '../../orm/driver.ts';
import type { PortableEntityManager } from '../../orm/entity-manager.ts';
import { readOf } from '../../orm/replica-reads.ts';
import type { Result, Row } from '../../providers/pool.ts';
import { admitFilter } from '../../queries/filter-input.ts';
import { invalidQuery } from '../../queries/operators.ts';
import { mapParams, Param } from '../../queries/param.ts';
import { Plan, type BoundQuery, type Definition } from './plan.ts';
import { isReadable } from './selection.ts';

const OPTIONS = ['where', 'orderBy', 'limit', 'offset', 'fields', 'filters'];
const CALL_OPTIONS = ['em', 'connectionType', 'signal', 'timeoutMs'];
const STREAM_CHUNK = 500;

interface CallOptions extends CancelOptions {
  em?: PortableEntityManager | undefined;
  connectionType?: 'read' | 'write' | undefined;
}

export class Prepared {
  readonly #root: PortableEntityManager;
  readonly #driver: PortableDriver;
  readonly #logs: boolean;
  readonly #meta: EntityMetadata;
  readonly #definition: Definition;
  readonly #names: string[];
  /** A filter that is a function may give another condition each time, so its query is compiled for each call. */
  readonly #isConstant: boolean;
  #plan: Plan | undefined;

  constructor(root: PortableEntityManager, meta: EntityMetadata, options: Partial<Definition>) {
    this.#root = root;
    this.#driver = root.getDriver() as unknown as PortableDriver;
    this.#logs = Boolean(root.config.get('debug'));
    this.#meta = meta;
    this.#definition = checkDefinition(this.#driver.mapping, meta, options);
    const { where, limit, offset, filters } = this.#definition;
    const names = new Set<string>();
    mapParams([where, limit, offset], ({ name }) => names.add(name));
    this.#names = Array.from(names);
    this.#isConstant = (filters as unknown) === false || !hasComputedFilters(root, meta);
  }

  async one(args?: Row, options?: CallOptions): Promise<Row | null> {
    const em = this.#contextOf(options);
    const plan = this.#planFor(em) ?? (await this.#compile(em));
    const found = this.#read(this.#bind(plan, args, true), true, em, options);
    const cells = (Array.isArray(found) ? found : (await found).rows)[0];
    return cells ? plan.read(cells) : null;
  }

  async all(args?: Row, options?: CallOptions): Promise<Row[]> {
    const em = this.#contextOf(options);
    const plan = this.#planFor(em) ?? (await this.#compile(em));
    const found = this.#read(this.#bind(plan, args, false), false, em, options);
    return (Array.isArray(found) ? found : (await found).rows).map(plan.read);
  }

  async *stream(args?: Row, options?: CallOptions): AsyncIterableIterator<Row> {
    const em = this.#contextOf(options);
    const plan = this.#planFor(em) ?? (await this.#compile(em));
    const { sql, parameters, facts } = this.#bind(plan, args, false);
    const { signal, end } = signalOf({ signal: options?.signal ?? em?.ownSignal, timeoutMs: options?.timeoutMs }, true);
    try {
      for await (const rows of this.#executorOf(em).stream(sql, parameters, STREAM_CHUNK, {
        positional: true,
        facts,
        signal,
        read: readOf(this.#root.config, options?.connectionType),
      })) {
        for (const cells of rows) {
          throwIfAborted(signal);
          yield plan.read(cells);
        }
        // The generators on the way would hold these while the next are read.
        rows.length = 0;
      }
    } finally {
      end();
    }
  }

  #read(
    { sql, parameters, hints, facts }: BoundQuery,
    isFirstOnly: boolean,
    em: PortableEntityManager | undefined,
    options?: CallOptions,
  ): Row[] | Promise<Result> {
    const executor = this.#executorOf(em);
    const [given, timeoutMs] = [options?.signal ?? em?.ownSignal, options?.timeoutMs];
    const isEndless = given === undefined && timeoutMs === undefined;
    const now = isEndless ? executor.readNow?.(sql, parameters, isFirstOnly) : undefined;
    if (now) return now;
    const run = (signal?: AbortSignal): Promise<Result> =>
      executor.run(sql, parameters, {
        positional: true,
        reusable: hints.reusable,
        read: readOf(this.#root.config, options?.connectionType),
        signal,
        facts,
      });
    return isEndless ? run() : withSignal({ signal: given, timeoutMs }, run);
  }

  #contextOf(options: CallOptions | undefined): PortableEntityManager | undefined {
    if (
      options !== undefined &&
      (typeof options !== 'object' || Object.keys(options ?? {}).some((key) => !CALL_OPTIONS.includes(key)))
    ) {
      throw new BrackishError(
        'INVALID_ARGUMENT',
        'A prepared query takes its arguments, and then options: query.all(args, { em, signal, timeoutMs }).',
      );
    }
    const given = options?.em;
    if (given === undefined) return ambientEntityManager(this.#root) ?? currentEntityManager(this.#root);
    if (given.config === this.#root.config) return given.getContext(false);
    throw new BrackishError(
      'INVALID_ARGUMENT',
      'The em option must be an entity manager of the database that prepared the query.',
    );
  }

  #executorOf(em: PortableEntityManager | undefined): Executor {
    return this.#driver.connection.executorOf(em?.getTransactionContext());
  }

  #planFor(em: PortableEntityManager | undefined): Plan | undefined {
    return em?.hasOwnFilters ? undefined : this.#plan;
  }

  async #compile(em: PortableEntityManager | undefined): Promise<Plan> {
    const isShared = this.#isConstant && !em?.hasOwnFilters;
    const plan = await Plan.compile(em && !isShared ? em : this.#root.fork(), this.#meta, this.#definition);
    if (isShared) this.#plan = plan;
    return plan;
  }

  #bind(plan: Plan, given: Row | undefined, isFirstOnly: boolean): BoundQuery {
    const args = given ?? {};
    for (const name of this.#names) {
      if (args[name] !== undefined) continue;
      throw new BrackishError(
        'INVALID_ARGUMENT',
        `The prepared query on ${this.#meta.className} needs the argument "${name}".`,
      );
    }
    const query = plan.bind(args, isFirstOnly);
    if (this.#logs) this.#root.config.getLogger().logQuery({ query: query.sql, params: query.parameters });
    return query;
  }
}

function checkDefinition(mapping: Mapping, meta: EntityMetadata, options: Partial<Definition>): Definition {
  const invalid = (problem: string): BrackishError => new BrackishError('INVALID_ARGUMENT', `db.prepare ${problem}.`);
  if (typeof options !== 'object' || (options as unknown) === null) throw invalid('takes its options as an object');
  const unknown = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (unknown !== undefined) throw invalid(`has no option "${unknown}". It has: ${OPTIONS.join(', ')}`);
  if ((meta.virtual && !meta.view) || meta.embeddable)
    throw invalid(`needs an entity with a table or a view, and ${meta.className} has none`);
  if (options.where instanceof Param)
    throw invalid(`takes a param as a property's value, as in where: { id: param('id') }`);
  for (const amount of [options.limit, options.offset]) {
    if (amount === undefined || amount instanceof Param || (Number.isSafeInteger(amount) && amount >= 0)) continue;
    throw new BrackishError('INVALID_VALUE', 'A query’s limit and offset must be whole numbers, 0 or more.');
  }
  const readable = meta.props.filter((prop) => isReadable(mapping.fieldsOf(meta), prop));
  const { fields = readable.filter(({ userDefined }) => userDefined !== false).map(({ name }) => name) } = options;
  if (!Array.isArray(fields) || fields.length === 0)
    throw invalid(`takes fields as a list of properties, such as fields: ['name']`);
  const stray = (fields as string[]).find((field) => !readable.some(({ name }) => name === field));
  if (stray !== undefined)
    invalidQuery(`${meta.className}.${stray} is not stored with that entity, so a prepared query cannot read it.`);
  // Copies, since the caller may change its own before the first call.
  const where = mapParams(admitFilter(options.where), (found) => found);
  return { ...options, where, orderBy: admitFilter(options.orderBy), fields: [...(fields as string[])] };
}

function hasComputedFilters(em: SqlEntityManager, meta: EntityMetadata): boolean {
  const related = new Set([meta]);
  for (const { relations } of related) for (const { targetMeta } of relations) if (targetMeta) related.add(targetMeta);
  const filters = [em.config.get('filters'), ...Array.from(related, (other) => other.filters)];
  return filters.some((set) => Object.values(set).some(({ cond }) => typeof cond === 'function'));
}
