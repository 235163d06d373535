import type { EntityMetadata, FilterQuery } from '@mikro-orm/core';
import { QueryBuilderHelper, type QBState, type QueryType } from '@mikro-orm/sql';
import { ConditionWriter } from '../queries/conditions.ts';
import { OrderWriter, type OrderMap } from '../queries/order.ts';
import { Scope } from '../queries/scope.ts';
import { discriminatorsOf, isAbstractSubtype } from '../queries/subtypes.ts';
import type { PortableDriver } from './driver.ts';

/** The one place that every filter and order passes on its way to SQL, whichever API it came from. */
export class PortableQueryBuilderHelper extends QueryBuilderHelper {
  readonly scope: Scope;
  /** Set on the subquery that picks a page of a query with joined collections. */
  ordersGroups = false;

  constructor(driver: PortableDriver, state: QBState<object>, main: NonNullable<QBState<object>['mainAlias']>) {
    super(main.entityName, main.aliasName, state.aliases, state.subQueries, driver, state.tptAlias);
    this.scope = new Scope(driver.mapping, state, this);
  }

  override _appendQueryCondition(type: QueryType, condition: unknown): { sql: string; params: unknown[] } {
    return new ConditionWriter(this.scope, type, (part) => super._appendQueryCondition(type, part)).write(condition);
  }

  override getQueryOrder(
    ...[type, orderBy, populate, collation]: Parameters<QueryBuilderHelper['getQueryOrder']>
  ): string[] {
    const writer = new OrderWriter(this.scope, type, (order) =>
      this.getQueryOrderFromObject(type, order as never, populate, collation),
    );
    return writer.write([orderBy].flat() as OrderMap[], this.ordersGroups);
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
    return super.createJoinExpression(...args);
  }

  /** The scope qualifies columns itself, inside `$and` and `$or` too. */
  override processOnConflictCondition(condition: FilterQuery<object>): FilterQuery<object> {
    return condition;
  }
}
