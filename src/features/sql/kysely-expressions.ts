import type { Platform } from '@mikro-orm/core';
import * as k from 'kysely';
import type { Field } from '../../mapping/field.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import type { Provider } from '../../providers/provider.ts';
import { Names, type Resolved, type SourceColumn } from './kysely-scope.ts';
import { around, comparisonOf, plainValueOf } from './kysely-values.ts';

export type Node = k.OperationNode;
export type Query = k.SelectQueryNode | k.InsertQueryNode | k.UpdateQueryNode | k.DeleteQueryNode;
export type Outputs = Map<string, SourceColumn>;

interface Typed {
  node: Node;
  field: Field | undefined;
}

/** Gives references, comparisons, select lists and orders their columns and stored values, by the names in scope. */
export class ExpressionTransformer extends k.OperationNodeTransformer {
  /** The columns of the query that was transformed last: in the end, those of the result. */
  outputs: Outputs = new Map();
  protected readonly mapping: Mapping;
  protected readonly provider: Provider;
  protected readonly platform: Platform;
  /** The queries whose rows reach JavaScript. */
  protected readonly results = new Set<Node>();
  protected names = new Names();

  constructor(mapping: Mapping, platform: Platform) {
    super();
    this.mapping = mapping;
    this.provider = mapping.provider;
    this.platform = platform;
  }

  protected override transformReference(node: k.ReferenceNode): k.ReferenceNode {
    const found = this.resolve(node);
    return found
      ? k.ReferenceNode.create(k.ColumnNode.create(found.column), k.TableNode.create(found.source.alias))
      : node;
  }

  protected override transformBinaryOperation(node: k.BinaryOperationNode): k.BinaryOperationNode {
    const [left, operand] = [this.resolve(node.leftOperand), plainValueOf(node.rightOperand)];
    const operator = k.OperatorNode.is(node.operator) ? node.operator.operator : '';
    const written =
      left?.field &&
      operand &&
      comparisonOf(this.provider, this.platform, left.field, this.sqlOf(left), operator, operand.value);
    return (written as k.BinaryOperationNode | undefined) ?? super.transformBinaryOperation(node);
  }

  /** SQLite keeps a wide decimal as text, whose least value is not the least number. */
  protected override transformAggregateFunction(node: k.AggregateFunctionNode): k.AggregateFunctionNode {
    const found = this.extremeOf(node);
    const type = found?.field?.type;
    if (!found || !type || node.over || node.filter || ['json', 'array', 'bytes', 'raw'].includes(type.kind))
      return super.transformAggregateFunction(node);
    return k.RawNode.createWithSql(
      this.provider.queries.extreme(node.func as 'min', this.sqlOf(found), type as never),
    ) as never;
  }

  protected select(
    query: Query,
    given: readonly k.SelectionNode[] | undefined,
    isQualified: boolean,
  ): { selections: k.SelectionNode[] | undefined; outputs: Outputs; expressions: Map<string, Typed> } {
    const outputs: Outputs = new Map();
    const expressions = new Map<string, Typed>();
    const named = (name: string, { node, field }: Typed): k.SelectionNode => {
      outputs.set(name, { column: name, field });
      expressions.set(name, { node, field });
      const exact =
        field && this.results.has(query)
          ? around(node, (sql) => this.provider.queries.exact(sql, field.type) ?? sql)
          : node;
      return k.SelectionNode.create(k.AliasNode.create(exact, k.IdentifierNode.create(name)));
    };
    const ofColumn = (found: Resolved): Typed => ({
      node: k.RawNode.createWithSql(isQualified ? this.sqlOf(found) : this.provider.quote(found.column)),
      field: found.field,
    });

    const selections = given?.flatMap((item) => {
      const { selection } = item;
      if (k.AliasNode.is(selection) && k.IdentifierNode.is(selection.alias)) {
        const found = this.resolve(selection.node);
        return named(selection.alias.name, found ? ofColumn(found) : this.typed(selection.node));
      }
      const found = this.resolve(selection);
      if (found) return named(nameOf(selection) ?? '', ofColumn(found));
      const alias = k.ReferenceNode.is(selection) ? selection.table?.table.identifier.name : undefined;
      const isAll = k.SelectAllNode.is(k.ReferenceNode.is(selection) ? selection.column : selection);
      const sources = isAll ? this.names.sources.filter((source) => (alias ?? source.alias) === source.alias) : [];
      if (sources.length === 0) return this.transformNode(item);
      return sources.flatMap((source) =>
        source.columns.size === 0
          ? k.SelectionNode.create(
              k.RawNode.createWithSql(isQualified ? `${this.provider.quote(source.alias)}.*` : '*') as never,
            )
          : Array.from(source.columns, ([name, column]) => named(name, ofColumn({ ...column, source }))),
      );
    });
    return { selections, outputs, expressions };
  }

  /** As in `find`: by value whatever the storage, and with nulls last when ascending. */
  protected order(order: k.OrderByNode | undefined, selected: ReadonlyMap<string, Typed>): k.OrderByNode | undefined {
    const items = order?.items.map((item) => {
      const isBare = !(k.ReferenceNode.is(item.orderBy) && item.orderBy.table);
      const { node, field } =
        (isBare ? selected.get(nameOf(item.orderBy) ?? '') : undefined) ?? this.typed(item.orderBy);
      const direction = item.direction && k.RawNode.is(item.direction) ? item.direction.sqlFragments.join('') : 'asc';
      const needsNulls =
        this.provider.queries.nullsSortFirst && /^(asc|desc)$/.test(direction) && !k.RawNode.is(item.orderBy);
      const nulls = item.nulls ?? (needsNulls ? (direction === 'asc' ? 'last' : 'first') : undefined);
      return {
        ...item,
        orderBy: field ? around(node, (sql) => this.provider.queries.orderKey(sql, field.type)) : node,
        nulls,
      };
    });
    return items && k.OrderByNode.create(items);
  }

  protected typed(node: Node): Typed {
    const transformed = this.transformNode(node);
    const inner =
      k.SelectQueryNode.is(node) && this.outputs.size === 1 ? Array.from(this.outputs.values())[0] : undefined;
    return { node: transformed, field: (this.resolve(node) ?? this.extremeOf(node) ?? inner)?.field };
  }

  protected extremeOf(node: Node): Resolved | undefined {
    return k.AggregateFunctionNode.is(node) && ['min', 'max'].includes(node.func)
      ? this.resolve(node.aggregated[0] as Node)
      : undefined;
  }

  protected resolve(node: Node): Resolved | undefined {
    const name = nameOf(node);
    return name === undefined
      ? undefined
      : this.names.resolve(name, k.ReferenceNode.is(node) ? node.table?.table.identifier.name : undefined);
  }

  protected sqlOf({ source, column }: Resolved): string {
    return `${this.provider.quote(source.alias)}.${this.provider.quote(column)}`;
  }
}

function nameOf(node: Node): string | undefined {
  const column = k.ReferenceNode.is(node) ? node.column : node;
  return k.ColumnNode.is(column) ? column.column.name : undefined;
}
