// The statements of `em.upsert` and `em.upsertMany`.
import {
  getOnConflictFields,
  getOnConflictReturningFields,
  raw,
  Utils,
  type EntityMetadata,
  type EntityProperty,
  type NativeInsertUpdateManyOptions,
  type Raw,
  type UpsertManyOptions,
} from '@mikro-orm/core';
import type { AnyQueryBuilder } from '@mikro-orm/sql';
import { holdsTypedKey } from '../mapping/typed-keys.ts';
import type { Row } from '../providers/pool.ts';
import { atomically, combine, type Written } from './built-statement.ts';
import { partialTarget, writtenTarget } from './conflict-target.ts';
import { withDiscriminator, withFinalDiscriminator } from './discriminators.ts';
import type { PortableDriver } from './driver.ts';
import { isStoredAt, keyIn, lineageOf, ownerOf, partAt } from './hierarchy.ts';

export type UpsertOptions = NativeInsertUpdateManyOptions<Row> & UpsertManyOptions<Row>;

/** The properties on which a row meets a stored one, or the user's own SQL for that. */
type Target = string[] | Raw;

/** Rows that one statement can take. */
interface Run {
  target: Target;
  /** The primary key's properties that a stored row keeps. */
  keptKeys: string[];
  rows: Row[];
  /** What MikroORM would find each row by. */
  conditions: unknown[];
  /** Whether a row has no key and no unique value, so that only its own insert can tell which it is. */
  hasKeyless: boolean;
}

export class Upsert {
  readonly #driver: PortableDriver;
  readonly #meta: EntityMetadata;
  readonly #options: UpsertOptions;

  constructor(driver: PortableDriver, meta: EntityMetadata, options: UpsertOptions) {
    this.#driver = driver;
    this.#meta = meta;
    this.#options = options;
  }

  run(conditions: unknown[], given: Row[]): Promise<Written> {
    const rows = given.map((row) => withFinalDiscriminator(this.#driver, this.#meta, row));
    const runs = this.#split(conditions, rows);
    const needsEach = runs.some(
      (run) => (run.hasKeyless && rows.length > 1) || this.#isSpecial(run.target) || this.#missesTypedKey(run),
    );
    const [first] = runs;
    const { ctx, signal } = this.#options as { ctx?: unknown; signal?: AbortSignal };
    if (first && runs.length === 1 && !needsEach) return this.#write(ctx, first, false);

    const parts = needsEach ? runs.flatMap((run) => (this.#mayReturnFewer(run) ? oneByOne(run) : run)) : runs;
    return atomically(this.#driver, ctx, signal, async (transaction) => {
      const results: Written[] = [];
      for (const part of parts) results.push(await this.#write(transaction, part, needsEach));
      return combine(results);
    });
  }

  /** MikroORM would match every row on what the first one gives, which the others may lack, or which may be nothing. */
  #split(conditions: unknown[], rows: Row[]): Run[] {
    const { primaryKeys } = this.#meta;
    const fieldsOf = (condition: unknown): string[] =>
      Utils.isPlainObject(condition)
        ? Object.keys(condition).flatMap((key) => Utils.splitPrimaryKeys(key))
        : condition === undefined || condition === null
          ? []
          : primaryKeys;
    const [first = [], ...others] = conditions.map(fieldsOf);
    const forKeyless = this.#writtenTarget() ?? [first, ...others].find((fields) => fields.length > 0) ?? primaryKeys;
    const runs: Run[] = [];
    let previous: string | undefined;
    for (const [at, row] of rows.entries()) {
      const own = at === 0 ? first : (others[at - 1] ?? []);
      const fitsFirst = first.length > 0 && first.every((name) => isGiven(row[name]));
      const chosen = fitsFirst ? first : own.length > 0 ? own : forKeyless;
      const target = this.#options.onConflictFields ?? chosen;
      const fields = Array.isArray(target) ? target : [];
      // A key that is not matched on is merged if the first row gives it, but not into the row of one that gives none.
      const keptKeys = primaryKeys.filter(
        (name) => !fields.includes(name) && !(isGiven(row[name]) && isGiven(rows[0]?.[name])),
      );
      const kind = JSON.stringify([fields, keptKeys]);
      if (kind !== previous) runs.push({ target, keptKeys, rows: [], conditions: [], hasKeyless: false });
      previous = kind;
      const run = runs[runs.length - 1] as Run;
      run.rows.push(row);
      run.conditions.push(conditions[at]);
      run.hasKeyless ||= own.length === 0 && Array.isArray(target) && !target.every((name) => isGiven(row[name]));
    }
    return runs;
  }

  /** Only where every row is written, since one that is left alone could not be looked up by such an index. */
  #writtenTarget(): Raw | undefined {
    const { mapping } = this.#driver;
    const { onConflictAction, onConflictWhere, onConflictMergeFields } = this.#options;
    if (onConflictAction === 'ignore' || onConflictWhere || onConflictMergeFields?.length === 0) return undefined;
    return this.#meta.tptParent ? undefined : writtenTarget(mapping.provider, mapping.tableOf(this.#meta));
  }

  /** Whether MikroORM could not be left to look up a row that the statement does not return. */
  #isSpecial(target: Target): boolean {
    const isByDocument = Array.isArray(target) && target.some((name) => this.#isDocument(name));
    return this.#meta.inheritanceType === 'tpt' || isByDocument || this.#partialCondition(target) !== undefined;
  }

  /** MikroORM would look a row up by its key as the caller gave it, without the custom type. */
  #missesTypedKey(run: Run): boolean {
    return holdsTypedKey(this.#meta, this.#driver.getMetadata()) && this.#mayReturnFewer(run);
  }

  #isDocument(name: string): boolean {
    const [field] = this.#driver.mapping.fieldsOf(this.#meta).byProperty.get(name) ?? [];
    return field?.type.kind === 'json' && !field.embedded;
  }

  #mayReturnFewer(run: Run): boolean {
    return Boolean(this.#options.onConflictWhere) || this.#merged(run).length === 0 || !this.#isOfRoot(run.target);
  }

  #isOfRoot(target: Target): boolean {
    const meta = this.#meta;
    return !meta.tptParent || !Array.isArray(target) || target.every((name) => !ownerOf(meta, name).tptParent);
  }

  #partialCondition(target: Target): string | undefined {
    if (!Array.isArray(target)) return undefined;
    const table = this.#driver.mapping.tableOf(ownerOf(this.#meta, target[0] ?? ''));
    const columns = target.flatMap((name) => this.#meta.properties[name]?.fieldNames ?? name);
    return partialTarget(this.#driver.mapping.provider, table, columns)?.where;
  }

  #merged({ target, keptKeys, rows: [row = {}] }: Run): string[] {
    if (this.#options.onConflictAction === 'ignore') return [];
    const fields = getOnConflictFields<Row>(this.#meta, row, target, this.#options);
    // MikroORM lists every member of an embeddable, even one that has no column.
    return fields.filter((name) => !keptKeys.includes(name) && !this.#meta.properties[name]?.formula);
  }

  #returned({ target, rows }: Run, needsEach: boolean): string[] {
    const meta = this.#meta;
    // A row that was left as it is has to be read whole.
    const options = needsEach ? { onConflictAction: 'ignore' as const } : this.#options;
    const { discriminatorColumn, inheritanceType } = meta.root;
    const fields = getOnConflictReturningFields<Row, never>(
      meta,
      rows[0] as never,
      target,
      options,
      this.#driver.getPlatform(),
    );
    return Utils.unique([
      ...(fields as string[]),
      ...meta.primaryKeys.filter((name) => needsEach || rows.some((row) => !isGiven(row[name]))),
      ...(inheritanceType === 'sti' && discriminatorColumn && isGiven(rows[0]?.[discriminatorColumn])
        ? [discriminatorColumn]
        : []),
      ...(meta.versionProperty ? [meta.versionProperty] : []),
    ]);
  }

  /** Writes a run to each table of the entity. With `needsEach` it gives a row for each, written or not. */
  async #write(context: unknown, run: Run, needsEach: boolean): Promise<Written> {
    const meta = this.#meta;
    const { onConflictWhere } = this.#options;
    const returned = this.#returned(run, needsEach);
    const isOfRoot = this.#isOfRoot(run.target);
    let merged = this.#merged(run);
    // Once known, the keys of the rows, and what the tables so far hold for them.
    let stored = isOfRoot ? [] : await read(this.#meeting(context, meta, run), meta.primaryKeys);
    let result: Written | undefined;

    for (const level of lineageOf(meta)) {
      const isHere = (name: string): boolean => isStoredAt(meta, level, name);
      const target = result || !isOfRoot ? meta.primaryKeys : run.target;
      const builder = this.#builder(context, level, this.#options.convertCustomTypes ?? true);
      builder.insert(run.rows.map((row) => (meta.tptParent ? partAt(meta, level, row) : withDiscriminator(meta, row))));
      for (const [at, row] of stored.entries())
        Object.assign((builder.state.data as Row[])[at] as Row, keyIn(meta, row));
      builder.onConflict(target as never).returning(returned.filter(isHere) as never);
      // A table with nothing to change is still written, which raises its version and returns its row.
      const own = merged.filter(isHere);
      builder.merge((own.length === 0 && merged.length > 0 && Array.isArray(target) ? target : own) as never);
      if (onConflictWhere && !result) builder.where(onConflictWhere as never);

      const written = await builder.execute<Written>('run', false);
      result ??= written;
      if (!needsEach) return written;
      let { rows } = written;
      if (rows.length === 0) {
        if (written === result) merged = [];
        const key = stored[0] && keyIn(meta, stored[0]);
        const query = key
          ? this.#builder(context, level, false).where(key as never)
          : this.#meeting(context, level, run);
        rows = await read(query, returned.filter(isHere));
      }
      stored = rows.map((row, at) => ({ ...stored[at], ...row }));
    }
    return { ...(result as Written), row: stored[0], rows: stored };
  }

  /** A query for the stored row that a run of one row meets, unless the row can meet none. */
  #meeting(context: unknown, level: EntityMetadata, { target, rows, conditions }: Run): AnyQueryBuilder | undefined {
    const [[row = {}], [condition]] = [rows, conditions];
    const isPlain = Array.isArray(target) && target.every((name) => name in level.properties);
    if (isPlain ? !target.every((name) => isGiven(row[name])) : Utils.isEmpty(condition)) return undefined;
    const builder = this.#builder(context, level, this.#options.convertCustomTypes ?? true);
    // A bare object would be a condition on some of a document's members.
    const equal = (name: string): unknown[] => [name, this.#isDocument(name) ? { $eq: row[name] } : row[name]];
    builder.where((isPlain ? Object.fromEntries(target.map(equal)) : condition) as never);
    const partial = this.#partialCondition(target);
    return partial === undefined ? builder : builder.andWhere(raw(partial));
  }

  #builder(context: unknown, level: EntityMetadata, convert: boolean): AnyQueryBuilder {
    const { loggerContext, signal } = this.#options;
    const builder = this.#driver.createQueryBuilder<object>(level.class, context, 'write', convert, loggerContext);
    builder.withSchema(this.#driver.getSchemaName(level, this.#options));
    builder.setAbortOptions({ signal });
    return builder;
  }
}

/** Some properties of a query's first row, by column, as `returning` would give them. */
async function read(query: AnyQueryBuilder | undefined, names: string[]): Promise<Row[]> {
  if (!query) return [];
  const columns = names.flatMap(
    (name) => (query.mainAlias.meta.properties[name as never] as EntityProperty).fieldNames,
  );
  const found: Row[] = await query
    .select(names as never)
    .limit(1)
    .execute('all', false);
  return found.map((row) => Object.fromEntries(columns.map((column) => [column, row[column]])));
}

function isGiven(value: unknown): boolean {
  return value !== undefined && value !== null;
}

function oneByOne(run: Run): Run[] {
  return run.rows.map((row, at) => ({ ...run, rows: [row], conditions: [run.conditions[at]] }));
}
