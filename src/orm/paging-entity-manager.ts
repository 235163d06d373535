import { Cursor, Raw, Utils, type EntityMetadata, type EntityName, type FindByCursorOptions } from '@mikro-orm/core';
import { invalidQuery } from '../queries/operators.ts';
import { AtomicEntityManager } from './atomic-writes.ts';
import { FOUND, hasKey, type Found } from './paging-driver.ts';

type Options = FindByCursorOptions<object, never, never, never, boolean>;

/** Gives an entity's cursor. `at` is its place among the items that were found, and `usual` gives MikroORM's cursor. */
type CursorOf = (entity: object, at: number | undefined, usual: () => string) => string;

/** A page whose cursors say where the database had its items, whatever was loaded of them or has changed since. */
class Page extends Cursor<object> {
  readonly #places: Map<object, number>;
  readonly #cursorOf: CursorOf;

  constructor(
    items: object[],
    count: number | undefined,
    options: Options,
    meta: EntityMetadata<object>,
    cursorOf: CursorOf,
  ) {
    // The base class drops the item that was fetched only to see whether there are more.
    const places = new Map(items.map((item, at) => [item, at]));
    super(items, count as never, options as never, meta);
    this.#places = places;
    this.#cursorOf = cursorOf;
  }

  override from(entity: object): string {
    return this.#cursorOf(entity, this.#places.get(entity), () => super.from(entity));
  }
}

export class PagingEntityManager extends AtomicEntityManager {
  override async findByCursor(entity: unknown, given: unknown): Promise<never> {
    const name = entity as EntityName<object>;
    const options = { ...(given as Options) };
    if (Utils.isEmpty(options.orderBy) && !Raw.hasObjectFragments(options.orderBy))
      invalidQuery('Explicit `orderBy` option required');
    const meta = this.metadata.find(name);
    if (!meta || !(hasKey(meta) || meta.virtual)) return super.findByCursor(name, options as never) as never;

    options.overfetch ??= true;
    const where = options.where ?? {};
    const found: Found = { meta, positions: [] };
    const find = { ...options, [FOUND]: found } as object;
    const [items, count] =
      options.includeCount === false
        ? [await this.find(name, where, find)]
        : await this.findAndCount(name, where, find);
    const { cursors, positions, cacheKey } = found;
    const cache = Array.isArray(options.cache) ? [`${options.cache[0]}|cursors`, options.cache[1]] : options.cache;
    const cached = await this.tryCache<object, string[]>(name, cache as never, [cacheKey, 'cursors']);
    if (!cursors) {
      // The items came from the result cache, and so must their cursors.
      const texts = cached?.data;
      // No query runs either for a virtual entity whose expression gives the rows themselves.
      if (meta.virtual && !texts && !cached) return new Cursor(items, count as never, options as never, meta) as never;
      if (texts?.length !== items.length) return this.findByCursor(name, { ...options, cache: false });
      return new Page(items, count, options, meta, (_, at, usual) => texts[at ?? -1] ?? usual()) as never;
    }

    if (!options.first && options.last) positions.reverse();
    const all = [...items];
    const page = new Page(items, count, options, meta, (item, at, usual) =>
      cursors.write(item, positions[at ?? -1], usual),
    );
    if (cached) await this.storeCache(cache as never, cached, () => all.map((item) => page.from(item)));
    return page as never;
  }

  override cacheKey(entity: unknown, options: unknown, method: string, where: unknown): unknown[] {
    const key = super.cacheKey(entity as never, options as never, method, where as never);
    const found = (options as { [FOUND]?: Found })[FOUND];
    if (found && method === 'em.find') found.cacheKey ??= key;
    return key;
  }
}
