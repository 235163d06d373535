import { Utils, type EntityMetadata } from '@mikro-orm/core';
import { NativeQueryBuilder, QueryType, type QueryBuilderHelper } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import { asStatementOf } from '../execution/executor.ts';
import { HeldValues } from '../execution/held-values.ts';
import type { Row } from '../providers/pool.ts';
import { admitFilter } from '../queries/filter-input.ts';
import { spellOutLinks } from '../queries/links.ts';
import { codingRefusals } from '../queries/names.ts';
import { planReading, type Reading } from '../queries/outputs.ts';
import { isChosen, markChosen, notPortableQuery } from '../queries/per-provider.ts';
import { regroupRelated } from '../queries/relation-conditions.ts';
import { RowWriter } from '../queries/row-writer.ts';
import { readingNumbers } from '../queries/select-list.ts';
import { convertedBelow, isAbstractSubtype } from '../queries/subtypes.ts';
import { tablesRead } from '../queries/tables-read.ts';
import { reading, writing, type Facts } from '../sql/facts.ts';
import { spellOutKeys } from './column-values.ts';
import { completeWrite } from './complete-write.ts';
import { withFinalDiscriminator } from './discriminators.ts';
import { clausesOf } from './internals.ts';
import { PagingQueryBuilder } from './paging-query-builder.ts';
import { PortableQueryBuilderHelper } from './query-builder-helper.ts';
import { QueryRunner } from './query-runner.ts';
import { readOf } from './replica-reads.ts';
import { markJoinKeys, markKeys } from './typed-key-conditions.ts';

const VERBS: Partial<Record<QueryType, 'insert' | 'update' | 'delete'>> = {
  [QueryType.INSERT]: 'insert',
  [QueryType.UPDATE]: 'update',
  [QueryType.DELETE]: 'delete',
  [QueryType.TRUNCATE]: 'delete',
};

/** The common table expressions that a query builder made, and that only read. */
const readingCtes = new WeakSet<object>();

/** MikroORM's query builder, which every query and write goes through, with the codecs on the way in and out. */
export class PortableQueryBuilder extends PagingQueryBuilder {
  #native: NativeQueryBuilder | undefined;
  #abortOptions: unknown;
  #held = new HeldValues();
  #columns: Row | Row[] | undefined;
  /** Set when the rows come from an inner query, which had to be given its extra columns before it was wrapped. */
  #reading: Reading | undefined;

  override getNativeQuery(processVirtualEntity = true): NativeQueryBuilder {
    return (this.#native ??= asStatementOf(this.context, () => {
      this.#check();
      const native = this.#building(() => this.build(processVirtualEntity));
      const compile = native.compile.bind(native);
      native.compile = () => this.#held.restore(this.#held.during(compile), this.driver.mapping.provider.syntax);
      const clauses = clausesOf(native);
      if (clauses.offset !== undefined) clauses.limit ??= this.driver.mapping.provider.queries.noLimit;
      if (clauses.data) this.#held.during(() => this.#storeValues(native));
      completeWrite(this.driver.mapping, this.state, clauses);
      // The driver reads a virtual entity without `execute`.
      if (!processVirtualEntity) clauses.select?.push(...this.#readingOf(native).extras);
      return this.type === QueryType.TRUNCATE ? native.delete() : native;
    }));
  }

  /** Gives an insert or an update its values by column, past MikroORM's own conversions. */
  writeColumns(values: Row | Row[]): void {
    this.#columns = values;
  }

  /** How to read this query's rows. */
  reading(): Reading {
    return this.#reading ?? this.#readingOf(this.#native ?? super.getNativeQuery());
  }

  /** What its statement does. Unknown if a `with` holds SQL of the user's, which may write. */
  facts(): Facts | undefined {
    if (!this.state.ctes.every(({ query }) => readingCtes.has(query))) return undefined;
    const verb = VERBS[this.type];
    if (!verb) return reading(() => tablesRead(this.state));
    const table = this.driver.mapping.tableOf(this.mainAlias.meta);
    return table && writing(verb, table, clausesOf(this.getNativeQuery()).onConflict?.merge ? 'update' : verb);
  }

  override setAbortOptions(options: unknown): void {
    this.#abortOptions = options;
    super.setAbortOptions(options);
  }

  /** MikroORM's own copy is always of its own class. */
  override clone(reset?: unknown, preserve?: unknown): PortableQueryBuilder {
    const { state } = super.clone(reset, preserve);
    const { entityName, aliasName } = this.mainAlias;
    const copy = new PortableQueryBuilder(
      entityName,
      this.metadata,
      this.driver,
      this.context,
      aliasName,
      this.connectionType,
      this.em,
      this.loggerContext,
    );
    Object.assign(copy.state, state);
    // The helper holds on to parts of the state, so it is made anew. That replaces the main alias, which is put back.
    const main = state.aliases[aliasName] ?? this.mainAlias;
    copy.createMainAlias(entityName, aliasName);
    copy.state.aliases[aliasName] = main;
    copy.state.mainAlias = state.mainAlias;
    copy.setAbortOptions(this.#abortOptions);
    copy.#held = this.#held;
    if (isChosen(this.state)) markChosen(copy);
    return copy;
  }

  override where(condition: unknown, params?: unknown, operator?: unknown): this {
    const own = (): unknown => regroupRelated(admitFilter(condition), this.mainAlias.meta);
    return this.#building(() => super.where(markKeys(this.driver, this, own()), params, operator));
  }

  override having(condition?: unknown, params?: unknown, operator?: unknown): this {
    return this.#building(() => super.having(markKeys(this.driver, this, admitFilter(condition)), params, operator));
  }

  override joinAndSelect(...args: unknown[]): this {
    return this.#building(() => super.joinAndSelect(...args));
  }

  override withSubQuery(query: unknown, alias: string): this {
    return this.#building(() => super.withSubQuery(query, alias));
  }

  /** Each table has the schema that the model gives it. MikroORM would give this one to a joined table that has none. */
  override withSchema(schema?: string): this {
    if (schema === undefined) return super.withSchema(schema);
    const isHandedOn = !this.em && this.driver.mapping.schema.tables.some(({ namespace }) => namespace === schema);
    return super.withSchema(schema === this.mainAlias.meta.schema || isHandedOn ? undefined : schema);
  }

  /** Where only a pivot table is joined, MikroORM would join its target's parent tables to it by the pivot's own id. */
  override addTPTParentJoins(meta: EntityMetadata, alias: string, path: string): void {
    if (this.helper.scope.metaOf(alias)?.pivotTable && !meta.pivotTable) return;
    super.addTPTParentJoins(meta, alias, path);
  }

  override insert(data: unknown): this {
    const { meta } = this.mainAlias;
    const typed = (row: unknown): unknown => withFinalDiscriminator(this.driver, meta, row);
    return super.insert(spellOutLinks(meta, Array.isArray(data) ? data.map(typed) : typed(data)));
  }

  override update(data: unknown): this {
    return super.update(spellOutLinks(this.mainAlias.meta, data));
  }

  override merge(values?: unknown): this {
    return super.merge(
      Array.isArray(values)
        ? spellOutKeys(values, this.mainAlias.meta, true)
        : spellOutLinks(this.mainAlias.meta, values),
    );
  }

  override returning(fields?: unknown): this {
    return super.returning(spellOutKeys(Utils.asArray(fields), this.mainAlias.meta, false));
  }

  /** Postgres counts in 64 bits, which would come as text. */
  override as(...args: unknown[]): NativeQueryBuilder {
    const native = super.as(...args);
    const [, end = ''] = clausesOf(native).wrap ?? [];
    return this.type === QueryType.COUNT ? native.wrap('cast((', `) as integer${end}`) : native;
  }

  protected override addCte(name: string, query: unknown, ...rest: unknown[]): this {
    super.addCte(name, query, ...rest);
    const facts = query instanceof PortableQueryBuilder ? query.facts() : undefined;
    const { query: compiled } = this.state.ctes[this.state.ctes.length - 1] ?? {};
    if (compiled && facts?.kind === 'read') readingCtes.add(compiled);
    return this;
  }

  protected override processOrderBy(order: unknown, reset?: boolean): this {
    return this.#building(() => super.processOrderBy(admitFilter(order), reset));
  }

  protected override joinReference(field: unknown, alias: string, condition: unknown, ...rest: unknown[]): unknown {
    // An inherited relation joins from the table of a parent, which must have its alias by now.
    this.ensureTPTJoins();
    const on = markJoinKeys(this.driver, this, field, alias, admitFilter(condition));
    return this.#building(() => super.joinReference(field, alias, on, ...rest));
  }

  protected override applyDiscriminatorCondition(): void {
    const { meta } = this.mainAlias;
    if (this.type === QueryType.SELECT)
      this.state.fields?.push(...convertedBelow(this.helper.scope, this.driver.getPlatform()));
    if (!isAbstractSubtype(meta)) return super.applyDiscriminatorCondition();
    this.where({ [meta.root.discriminatorColumn ?? '']: this.helper.getDiscriminatorCondition(meta) }, '$and');
  }

  protected override createQueryBuilderHelper(): QueryBuilderHelper {
    return new PortableQueryBuilderHelper(this.driver, this.state, this.mainAlias);
  }

  protected override getConnection(): QueryRunner {
    const isRead = (this.type === QueryType.SELECT || this.type === QueryType.COUNT) && !this.state.lockMode;
    return new QueryRunner(this.driver, this, isRead ? readOf(this.driver.config, this.connectionType) : undefined);
  }

  /** A composite key or a member of a document comes as raw SQL, which MikroORM takes for a name and fails on. */
  protected override resolveVirtualField(property: string, column: string | symbol): object | undefined {
    return typeof column === 'string' ? super.resolveVirtualField(property, column) : undefined;
  }

  protected override wrapPartitionLimitSubQuery(inner: NativeQueryBuilder): NativeQueryBuilder {
    const { extras, read } = planReading(this.helper.scope, clausesOf(inner).select ?? [], true);
    clausesOf(inner).select?.push(...extras);
    this.#reading = { extras: [], read };
    return super.wrapPartitionLimitSubQuery(inner);
  }

  /** SQLite takes no parentheses around the parts of a union. */
  protected override buildUnionQuery(
    separator: string,
    others: (PortableQueryBuilder | NativeQueryBuilder)[],
  ): PortableQueryBuilder {
    const parts = [this, ...others].map((part) =>
      part instanceof NativeQueryBuilder ? part.compile() : part.toQuery(),
    );
    const union = this.clone(true);
    union.state.unionQuery = {
      sql: parts.map(({ sql }, at) => `select * from (${sql}) as part${at}`).join(` ${separator} `),
      params: parts.flatMap(({ params }) => params),
    };
    return union;
  }

  #readingOf(native: NativeQueryBuilder): Reading {
    const clauses = clausesOf(native);
    if (this.type !== QueryType.SELECT) return planReading(this.helper.scope, clauses.returning ?? [], false);
    const items = clauses.select ?? [];
    const { extras, read } = planReading(this.helper.scope, items, true);
    const steps = [read, readingNumbers(this.mainAlias.meta, items), this.seek?.read].filter((step) => !!step);
    if (steps.length <= 1) return { extras, read: steps[0] };
    return {
      extras,
      read(row) {
        for (const step of steps) step(row);
      },
    };
  }

  #building<T>(step: () => T): T {
    return this.#held.during(() => codingRefusals(step));
  }

  #check(): void {
    const { limit, offset, distinctOn, joins } = this.state;
    for (const [name, value] of Object.entries({ limit, offset })) {
      if (value === undefined || value === null || (/^\d+$/.test(String(value)) && Number.isSafeInteger(Number(value))))
        continue;
      throw new BrackishError('INVALID_VALUE', `A query’s ${name} must be a whole number, 0 or more.`);
    }
    if (isChosen(this.state)) return;
    if (distinctOn) notPortableQuery('distinctOn');
    if (Object.values(joins).some(({ type }) => type.includes('lateral'))) notPortableQuery('A lateral join');
  }

  #storeValues(native: NativeQueryBuilder): void {
    const clauses = clausesOf(native);
    const writer = new RowWriter(this.driver.mapping, this.mainAlias.meta);
    const { data = {}, onConflict } = clauses;
    // An update's own data has MikroORM's new version in it.
    clauses.data =
      this.type === QueryType.INSERT
        ? writer.rows([this.#columns ?? data].flat())
        : writer.changes({ ...data, ...this.#columns });
    // Keys that share a column name it twice.
    if (Array.isArray(onConflict?.fields)) onConflict.fields = Utils.unique(onConflict.fields);
    if (!onConflict?.merge) return;
    const { merge } = onConflict;
    onConflict.merge = Array.isArray(merge)
      ? writer.withSortKeys(Utils.unique(merge))
      : writer.changes(this.#convert(merge));
  }

  /** MikroORM gives the values of `merge({ … })` their column names, but does not convert them. */
  #convert(values: Record<string, unknown>): Record<string, unknown> {
    const { props } = this.mainAlias.meta;
    const named = Object.entries(values).map(([column, value]) => {
      const prop = props.find(
        ({ fieldNames }) => (fieldNames as string[] | undefined)?.length === 1 && fieldNames[0] === column,
      );
      return [prop?.name ?? column, value];
    });
    return this.helper.processData(Object.fromEntries(named) as object, true) as Record<string, unknown>;
  }
}
