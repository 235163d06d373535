// Turns a Kysely query that names entities and properties into one for a provider's tables, columns and stored values.
import type { EntityMetadata, Platform } from '@mikro-orm/core';
import * as k from 'kysely';
import type { Mapping } from '../../mapping/mapping.ts';
import type { Facts } from '../../sql/facts.ts';
import { ExpressionTransformer, type Node, type Outputs, type Query } from './kysely-expressions.ts';
import { factsOfRead, factsOfWrite, isSimple } from './kysely-facts.ts';
import { withinLimit } from './kysely-limits.ts';
import { Names, sourceOf, type Source } from './kysely-scope.ts';
import { KyselyWriter } from './kysely-writes.ts';

export class ModelTransformer extends ExpressionTransformer {
  /** To run before the query. */
  readonly before: string[] = [];
  /** Unknown where raw SQL or a `with` may write, and for a write to a table by its own name. */
  facts: Facts | undefined;
  #hasCommonTables = false;
  readonly #root: Node;
  readonly #entities: ReadonlyMap<string, EntityMetadata>;
  constructor(mapping: Mapping, platform: Platform, entities: ReadonlyMap<string, EntityMetadata>, root: Node) {
    super(mapping, platform);
    this.#entities = entities;
    this.#root = root;
    this.results.add(root);
    if (k.SelectQueryNode.is(root) && isSimple(root)) this.facts = factsOfRead(root, entities);
    if (k.SelectQueryNode.is(root)) for (const { expression } of root.setOperations ?? []) this.results.add(expression);
  }

  protected override transformSelectQuery(node: k.SelectQueryNode): k.SelectQueryNode {
    return this.#scoped(node, (common) => {
      const from = node.from && k.FromNode.create(node.from.froms.map((source) => this.#source(source)));
      const joins = this.#joins(node.joins);
      const { selections, outputs, expressions } = this.select(node, node.selections, true);
      // After a union only the result's own names can be used.
      const orderBy = node.setOperations ? node.orderBy : this.order(node.orderBy, expressions);
      const rest = super.transformSelectQuery({ ...node, ...NONE });
      const limit =
        rest.limit ??
        (rest.offset && this.provider.queries.noLimit
          ? k.LimitNode.create(k.ValueNode.createImmediate(this.provider.queries.noLimit))
          : undefined);
      return [{ ...rest, with: common, from, joins, selections, orderBy, limit }, outputs];
    });
  }

  protected override transformInsertQuery(node: k.InsertQueryNode): k.InsertQueryNode {
    return this.#writing(node, node.into as Node, (into, writer, source) => {
      if (!writer) return { ...super.transformInsertQuery({ ...node, ...NONE }), into: into as k.TableNode };
      const values = writer.insert(node);
      this.names.sources.push({ ...source, alias: 'excluded' });
      const conflict = node.onConflict;
      const rest = super.transformInsertQuery({
        ...node,
        ...NONE,
        columns: undefined,
        values: undefined,
        onConflict: conflict && { ...conflict, updates: undefined },
      });
      const onConflict = rest.onConflict && {
        ...rest.onConflict,
        columns: conflict?.columns?.map((column) => k.ColumnNode.create(writer.columnOf(column).column)),
        updates: conflict?.updates && writer.updates(conflict.updates),
      };
      return { ...rest, ...values, into: into as k.TableNode, onConflict };
    });
  }

  protected override transformUpdateQuery(node: k.UpdateQueryNode): k.UpdateQueryNode {
    return this.#writing(node, node.table as Node, (table, writer, source) => {
      const from = node.from && k.FromNode.create(node.from.froms.map((source) => this.#source(source)));
      const joins = this.#joins(node.joins);
      const rest = super.transformUpdateQuery({
        ...node,
        ...NONE,
        table: undefined,
        updates: writer ? undefined : node.updates,
      });
      const update = { ...rest, table, from, joins, updates: writer ? writer.updates(node.updates) : rest.updates };
      return withinLimit(this.provider, update, table, source, this.order(node.orderBy, new Map()));
    });
  }

  protected override transformDeleteQuery(node: k.DeleteQueryNode): k.DeleteQueryNode {
    return this.#writing(node, node.from.froms[0] as Node, (table, _, source) => {
      const using = node.using && k.UsingNode.create(node.using.tables.map((source) => this.#source(source)));
      const joins = this.#joins(node.joins);
      const deletion = {
        ...super.transformDeleteQuery({ ...node, ...NONE, from: k.FromNode.create([]), using: undefined }),
        from: k.FromNode.create([table]),
        using,
        joins,
      };
      return withinLimit(this.provider, deletion, table, source, this.order(node.orderBy, new Map()));
    });
  }

  #scoped<T extends Query>(node: T, build: (common: k.WithNode | undefined) => [T, Outputs]): T {
    const outer = this.names;
    this.names = new Names(outer);
    this.#hasCommonTables ||= node.with !== undefined;
    const expressions = node.with?.expressions.map((table) => {
      const { name } = table.name.table.table.identifier;
      // Only a recursive one sees itself.
      if (node.with?.recursive) this.names.commonTables.set(name, new Map());
      this.outputs = new Map();
      const expression = this.transformNode(table.expression);
      const renamed = table.name.columns?.map(
        ({ column }, at) =>
          [column.name, { column: column.name, field: Array.from(this.outputs.values())[at]?.field }] as const,
      );
      this.names.commonTables.set(name, renamed ? new Map(renamed) : this.outputs);
      return { ...table, expression };
    });
    const [result, outputs] = build(node.with && { ...node.with, expressions: expressions ?? [] });
    this.names = outer;
    this.outputs = outputs;
    return result;
  }

  #writing<T extends Exclude<Query, k.SelectQueryNode>>(
    node: T,
    table: Node,
    build: (table: Node, writer: KyselyWriter | undefined, source: Source) => T,
  ): T {
    return this.#scoped(node, (common) => {
      const target = this.#source(table);
      const source = this.names.sources[0] as Source;
      const writer =
        source.meta && new KyselyWriter(this.mapping, this.platform, source, (inner) => this.transformNode(inner));
      const built = build(target, writer, source);
      const stored = node === this.#root && isSimple(node) && source.meta && this.mapping.tableOf(source.meta);
      if (stored) this.facts = factsOfWrite(node, stored);
      if (writer?.advanceIds) this.before.push(writer.advanceIds);
      // SQLite returns only the written table's columns, and knows it there by no alias.
      this.names.sources.length = 1;
      const { selections, outputs } = this.select(node, node.returning?.selections, false);
      return [
        { ...built, with: common, returning: node.returning && k.ReturningNode.create(selections ?? []) },
        outputs,
      ];
    });
  }

  /** Adds a table or a subquery to the names, and gives its node. An entity's table goes by the name that the query used. */
  #source(node: Node): Node {
    const inner = k.AliasNode.is(node) ? node.node : node;
    const name = k.TableNode.is(inner) && !inner.table.schema ? inner.table.identifier.name : undefined;
    const alias = k.AliasNode.is(node) && k.IdentifierNode.is(node.alias) ? node.alias.name : (name ?? '');
    const common = name === undefined ? undefined : this.names.commonTable(name);
    const meta = name === undefined || common ? undefined : this.#entities.get(name);
    if (meta) {
      this.names.sources.push(sourceOf(this.mapping, meta, alias));
      const table = this.provider.tableSql({ name: meta.tableName, namespace: meta.schema });
      const qualifier = this.#hasCommonTables ? this.provider.queries.tableQualifier : undefined;
      return k.AliasNode.create(
        k.RawNode.createWithSql(qualifier ? `${qualifier}.${table}` : table),
        k.IdentifierNode.create(alias),
      );
    }
    const transformed = this.transformNode(node);
    this.names.sources.push({ alias, columns: common ?? (k.SelectQueryNode.is(inner) ? this.outputs : new Map()) });
    return transformed;
  }

  #joins(joins: readonly k.JoinNode[] | undefined): k.JoinNode[] | undefined {
    return joins?.map((join) => ({ ...join, table: this.#source(join.table), on: this.transformNode(join.on) }));
  }
}

/** The clauses that are transformed here, and so are kept from Kysely's own walk. */
const NONE = {
  with: undefined,
  from: undefined,
  joins: undefined,
  selections: undefined,
  orderBy: undefined,
  returning: undefined,
};
