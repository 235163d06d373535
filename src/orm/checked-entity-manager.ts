import { Utils, type EntityMetadata, type EntityName } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import type { Row } from '../providers/pool.ts';
import { admitFilter, admitNamedFilter, isEndless } from '../queries/filter-input.ts';
import { spellOutLinks } from '../queries/links.ts';
import { checkGroups, checkPaths } from '../queries/names.ts';
import { PortableEntityManager } from './entity-manager.ts';
import { unknownEntity } from './model-metadata.ts';
import { keepingProtoKeys } from './proto-key.ts';

/** The options that hold a filter or an order. */
const FILTERS = ['where', 'having', 'orderBy', 'populateWhere', 'populateFilter', 'populateOrderBy', 'populateHints'];

/** Looks at a query's filters and names where they come in, before MikroORM does. */
export class CheckedEntityManager extends PortableEntityManager {
  override addFilter(filter: never): void {
    super.addFilter(admitNamedFilter(filter));
  }

  /** MikroORM looks in the identity map before it asks whether it knows the entity. */
  override findOne(...args: unknown[]): Promise<never> {
    const entity = args[0] as EntityName;
    if (!this.metadata.find(entity)) return Promise.reject(unknownEntity(entity));
    return super.findOne(...(args as [never, never])) as Promise<never>;
  }

  override async countBy(entity: unknown, groupBy: unknown, options?: unknown): Promise<never> {
    checkGroups(this.getMetadata(entity as EntityName<object>), groupBy);
    return super.countBy(entity as never, groupBy as never, options as never) as Promise<never>;
  }

  override insert(...args: unknown[]): Promise<never> {
    const inserting: Promise<unknown> = super.insert(...(this.#spelled(args, 1) as [never]));
    return inserting.catch(refuseEndless(args)) as Promise<never>;
  }

  override insertMany(...args: unknown[]): Promise<never> {
    return super.insertMany(...(this.#spelled(args, 1) as [never])).catch(refuseEndless(args)) as Promise<never>;
  }

  override nativeUpdate(...args: unknown[]): Promise<number> {
    return super.nativeUpdate(...(this.#spelled(args, 2) as [never, never, never])).catch(refuseEndless(args));
  }

  override async upsert(entity: unknown, data?: unknown, options?: unknown): Promise<never> {
    try {
      return await super.upsert(...(this.#spelled([entity, keepingProtoKeys(data), options], 1) as [never]));
    } catch (error) {
      return refuseEndless([data])(error);
    }
  }

  override async upsertMany(entity: unknown, data?: unknown, options?: unknown): Promise<never[]> {
    try {
      const rows = Array.isArray(data) ? data.map(keepingProtoKeys) : data;
      return await super.upsertMany(...(this.#spelled([entity, rows, options], 1) as [never]));
    } catch (error) {
      return refuseEndless([data])(error);
    }
  }

  override async preparePopulate(entity: unknown, options: unknown, validate = true): Promise<never> {
    const meta = validate ? this.getMetadata().find(entity as EntityName<object>) : undefined;
    if (meta) {
      const { fields, exclude, populate, groupBy } = options as Row;
      if (fields) checkPaths(this.#withPolymorphicOwners(meta), fields);
      if (exclude) checkPaths([meta], exclude);
      if (populate) checkPaths([meta], populate);
      if (groupBy) checkGroups(meta, groupBy);
    }
    return super.preparePopulate(entity as never, options as never, validate) as Promise<never>;
  }

  protected override prepareOptions<Options>(given: Options): Options {
    const options: Row = super.prepareOptions(given as object) as Row;
    for (const name of FILTERS) if (options[name]) options[name] = admitFilter(options[name]);
    return options as Options;
  }

  protected override processWhere(entity: unknown, where: unknown, options: unknown, type: unknown): Promise<never> {
    const listed = Array.isArray(where)
      ? nameKeys(this.getMetadata().find(entity as EntityName<object>), where)
      : where;
    return super.processWhere(entity, admitFilter(listed), options, type);
  }

  /** The arguments of a write, whose values are at `place`. */
  #spelled(args: unknown[], place: number): unknown[] {
    const meta = args[place] ? this.getMetadata().find(args[0] as EntityName<object>) : undefined;
    return args.map((arg, at) => (at === place ? spellOutLinks(meta, arg) : arg));
  }

  /** To load the target of a polymorphic relation, MikroORM asks it for the `fields` of the owner. */
  #withPolymorphicOwners(meta: EntityMetadata): EntityMetadata[] {
    const owners = Array.from(this.getMetadata().getAll().values()).filter(({ relations }) =>
      relations.some(({ polymorphTargets }) => polymorphTargets?.some(({ root }) => root === meta.root)),
    );
    return [meta, ...owners];
  }
}

/** In a list of both keys and conditions, MikroORM would leave the keys unconverted by their custom type. */
function nameKeys(meta: EntityMetadata | undefined, list: unknown[]): unknown[] {
  const [key, ...others] = meta?.getPrimaryProps() ?? [];
  if (!key?.customType || others.length > 0 || !list.some((item) => Utils.isPlainObject(item))) return list;
  return list.map((item) => (Utils.isPrimaryKey(item) ? { [key.name]: item } : item));
}

/** MikroORM walks the values of a write before a codec sees them. Looking only once it has overflowed costs a good write nothing. */
function refuseEndless(values: unknown[]): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof RangeError) || !isEndless(values)) throw error;
    throw new BrackishError('INVALID_VALUE', 'A value must not hold itself, or be nested more than 200 levels deep.', {
      cause: error,
    });
  };
}
