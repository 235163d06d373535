import type { EntityName } from '@mikro-orm/core';
import { hasTypedKeys } from '../mapping/typed-keys.ts';
import { KeyFilter } from '../queries/typed-key-filters.ts';
import { PagingEntityManager } from './paging-entity-manager.ts';
import { readReturnedLinks } from './typed-key-values.ts';

/** Converts the keys in a caller's filter and in the named filters, where their types are the app's own. */
export class TypedKeyEntityManager extends PagingEntityManager {
  constructor(...args: ConstructorParameters<typeof PagingEntityManager>) {
    super(...args);
    if (hasTypedKeys(this.metadata)) readReturnedLinks(this.getUnitOfWork(false), this.driver.getPlatform());
  }

  protected override processWhere(entity: unknown, where: unknown, options: unknown, type: unknown): Promise<never> {
    // `nativeUpdate` turns the option off here too, and leaves the work to its query builder.
    const converts = hasTypedKeys(this.metadata) && (options as Converting).convertCustomTypes !== false;
    const marked = converts
      ? new KeyFilter(this.getPlatform()).mark(where, this.metadata.get(entity as EntityName))
      : where;
    return super.processWhere(entity as never, marked as never, options as never, type as never) as Promise<never>;
  }

  override applyFilters(...args: unknown[]): Promise<never> {
    const applying = super.applyFilters(...(args as [never, never, never, never])) as Promise<never>;
    if (!hasTypedKeys(this.metadata)) return applying;
    const [entity, where] = args;
    const filter = new KeyFilter(this.getPlatform(), { isProcessed: true, except: where });
    return applying.then(
      (all) => (all === where ? all : filter.mark(all, this.metadata.get(entity as EntityName))) as never,
    );
  }
}

interface Converting {
  convertCustomTypes?: boolean;
}
