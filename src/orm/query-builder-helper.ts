import type { EntityMetadata, FilterQuery } from '@mikro-orm/core';
import { QueryBuilderHelper, QueryType, type QBState } from '@mikro-orm/sql';
import { quoteIdentifier } from '../execution/format-query.ts';
import type { Field } from '../mapping/field.ts';
import { ConditionWriter } from '../queries/conditions.ts';
import { OrderPlanner, writeTerm, type Order, type OrderMap } from '../queries/order.ts';
import { Scope } from '../queries/scope.ts';
import { discriminatorsOf, isAbstractSubtype } from '../queries/subtypes.ts';
import type { PortableDriver } from './driver.ts';
import { joinByParentTables } from './link-joins.ts';

/** The one place that every filter and order passes on its way to SQL, whichever API it came from. */
export class PortableQueryBuilderHelper extends QueryBuilderHelper {
  readonly scope: Scope;
  /** On the query of a `find`: how many of its orders are the caller's. */
  ownOrders: number | undefined;
  /** On a page of a virtual entity: what breaks ties. */
  tieFields: Field[] | undefined;
  /** The orders that were last written, in which MikroORM has put select aliases for virtual properties. */
  #orders: OrderMap[] | undefined;

  constructor(driver: PortableDriver, state: QBState<object>, main: NonNullable<QBState<object>['mainAlias']>) {
    super(main.entityName, main.aliasName, state.aliases, state.subQueries, driver, state.tptAlias);
    this.scope = new Scope(driver.mapping, state, this);
  }

  override _appendQueryCondition(type: QueryType, condition: unknown): { sql: string; params: unknown[] } {
    return new ConditionWriter(this.scope, type, (part) => super._appendQueryCondition(type, part)).write(condition);
  }

  override getQueryOrder(...[type, orderBy]: Parameters<QueryBuilderHelper['getQueryOrder']>): string[] {
    this.#orders = [orderBy].flat() as OrderMap[];
    const { terms, asked, within } = this.order(type, type === QueryType.SELECT ? 'selected' : 'none');
    if (asked === 0 && within.length === 0) return [];
    return [...terms, ...within].map((term) => writeTerm(this.scope.provider, term));
  }

  order(type: QueryType, ties: Parameters<OrderPlanner['plan']>[2]): Order {
    const { orderBy, populateMap, collation } = this.scope.state;
    const planner = new OrderPlanner(this.scope, type, (order) =>
      this.getQueryOrderFromObject(type, order as never, populateMap, collation),
    );
    return planner.plan(this.#orders ?? orderBy, this.ownOrders ?? Infinity, ties, this.tieFields);
  }

  /** Where a joined entity's parent tables are not joined, MikroORM would read those of the query's main entity. */
  override getTPTAliasForProperty(name: string, alias: string): string {
    const found = super.getTPTAliasForProperty(name, alias);
    if (found === alias || alias === this.scope.mainAlias) return found;
    const { tptAlias } = this.scope.state;
    const isMainTable = (own: string): boolean => tptAlias[this.scope.metaOf(own)?.className ?? ''] === own;
    return isMainTable(found) && !isMainTable(alias) ? alias : found;
  }

  override getDiscriminatorCondition(meta: EntityMetadata): unknown {
    const values = discriminatorsOf(this.scope.mapping, meta);
    return values.length === 1 ? values[0] : { $in: [...values] };
  }

  override createJoinExpression(
    ...args: Parameters<QueryBuilderHelper['createJoinExpression']>
  ): ReturnType<QueryBuilderHelper['createJoinExpression']> {
    const [{ prop, path, alias, inverseAlias = alias, cond }] = args;
    const target = prop.targetMeta;
    if (isAbstractSubtype(target) && !path?.endsWith('[pivot]'))
      cond[`${inverseAlias}.${target.root.discriminatorColumn}`] = this.getDiscriminatorCondition(target);
    const { sql, params } = super.createJoinExpression(...args);
    const quote = (name: string): string => quoteIdentifier(this.scope.provider, name);
    return { sql: joinByParentTables(sql, args[0], this, quote), params };
  }

  /** The scope qualifies columns itself, inside `$and` and `$or` too. */
  override processOnConflictCondition(condition: FilterQuery<object>): FilterQuery<object> {
    return condition;
  }
}
