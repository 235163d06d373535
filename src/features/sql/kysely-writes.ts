// The values of Kysely's inserts and updates, checked and stored as on any other path.
import type { Platform } from '@mikro-orm/core';
import {
  ColumnNode,
  ColumnUpdateNode,
  DefaultInsertValueNode,
  PrimitiveValueListNode,
  RawNode,
  ReferenceNode,
  ValueListNode,
  ValueNode,
  ValuesNode,
  type InsertQueryNode,
  type OperationNode,
} from 'kysely';
import type { Mapping } from '../../mapping/mapping.ts';
import type { Column } from '../../model/schema.ts';
import { invalidQuery } from '../../queries/operators.ts';
import { notPortableQuery } from '../../queries/per-provider.ts';
import { RowWriter } from '../../queries/row-writer.ts';
import { foldText } from '../../values/fold.ts';
import { storeCell } from './kysely-documents.ts';
import type { Source, SourceColumn } from './kysely-scope.ts';
import { around } from './kysely-values.ts';

/** Writes to one entity's table. `transform` gives an expression its real names. */
export class KyselyWriter {
  /** The statement that keeps generated ids ahead of those that were given. */
  advanceIds: string | undefined;
  readonly #mapping: Mapping;
  readonly #platform: Platform;
  readonly #source: Source;
  readonly #rows: RowWriter;
  readonly #transform: (node: OperationNode) => OperationNode;

  constructor(mapping: Mapping, platform: Platform, source: Source, transform: (node: OperationNode) => OperationNode) {
    this.#mapping = mapping;
    this.#platform = platform;
    this.#source = source;
    this.#rows = new RowWriter(mapping, source.meta as never);
    this.#transform = transform;
  }

  columnOf(node: OperationNode): SourceColumn {
    const inner = ReferenceNode.is(node) ? node.column : node;
    const name = ColumnNode.is(inner) ? inner.column.name : '';
    return (
      this.#source.columns.get(name) ??
      invalidQuery(`${this.#source.meta?.className}.${name} has no column of its own.`)
    );
  }

  insert(node: InsertQueryNode): Pick<InsertQueryNode, 'columns' | 'values'> {
    const given = (node.columns ?? []).map((column) => this.columnOf(column));
    const keys = this.#sortKeysOf(given);
    const columns = [...given.map(({ column }) => column), ...keys.map(({ name }) => name)];
    if (!node.values || !ValuesNode.is(node.values)) {
      if (keys.length > 0)
        notPortableQuery('An insert from a query into a property that has a sort key', 'plain values');
      return {
        columns: node.columns && columns.map((name) => ColumnNode.create(name)),
        values: node.values && this.#transform(node.values),
      };
    }
    const rows = node.values.values.map((row) => {
      const nodes = PrimitiveValueListNode.is(row) ? row.values.map((value) => ValueNode.create(value)) : row.values;
      const cells = given.map((column, at) => this.#valueOf(column, nodes[at] as OperationNode));
      return [
        ...cells,
        ...keys.map((key) => this.#sortKey(key, cells[columns.indexOf(key.sortKeyOf ?? '')] as OperationNode)),
      ];
    });
    this.#advance(columns, rows, true);
    return {
      columns: columns.map((name) => ColumnNode.create(name)),
      values: ValuesNode.create(rows.map((row) => ValueListNode.create(row))),
    };
  }

  updates(updates: readonly ColumnUpdateNode[] = []): ColumnUpdateNode[] {
    const given = updates.map(({ column }) => this.columnOf(column));
    const columns = given.map(({ column }) => column);
    const cells = updates.map(({ value }, at) => this.#valueOf(given[at] as SourceColumn, value));
    this.#advance(columns, [cells], false);
    const keys = this.#sortKeysOf(given).map((key) => {
      const at = columns.indexOf(key.sortKeyOf ?? '');
      const { value } = updates[at] as ColumnUpdateNode;
      const isExcluded =
        ReferenceNode.is(value) &&
        value.table?.table.identifier.name === 'excluded' &&
        this.columnOf(value) === given[at];
      const folded = isExcluded
        ? RawNode.createWithSql(`excluded.${this.#mapping.provider.quote(key.name)}`)
        : this.#sortKey(key, cells[at] as OperationNode);
      return ColumnUpdateNode.create(ColumnNode.create(key.name), folded);
    });
    return [
      ...columns.map((column, at) => ColumnUpdateNode.create(ColumnNode.create(column), cells[at] as OperationNode)),
      ...keys,
    ];
  }

  #valueOf({ column, field }: SourceColumn, node: OperationNode): OperationNode {
    const { columns } = this.#mapping.provider;
    const own = this.#rows.table?.columns.find(({ name }) => name === column);
    if (own?.sortKeyOf !== undefined)
      invalidQuery(`${field?.entity}.${field?.property} is a sort key, which Brackish writes.`);
    if (DefaultInsertValueNode.is(node)) return RawNode.createWithSql(columns.omitted(own?.default));
    if (!field) return this.#transform(node);
    if (ValueNode.is(node)) return ValueNode.create(storeCell(field, node.value, this.#platform));
    return around(this.#transform(node), (sql) => columns.assign(`(${sql})`, field.type));
  }

  #sortKeysOf(given: readonly SourceColumn[]): Column[] {
    return this.#rows.table?.columns.filter(({ sortKeyOf }) => given.some(({ column }) => column === sortKeyOf)) ?? [];
  }

  #sortKey(key: Column, text: OperationNode): OperationNode {
    if (ValueNode.is(text)) return ValueNode.create(typeof text.value === 'string' ? foldText(text.value) : null);
    if (RawNode.is(text) && text.parameters.length === 0)
      return RawNode.createWithSql(this.#mapping.provider.columns.omitted(key.default));
    return notPortableQuery('Writing an expression to a property that has a sort key', 'a plain value');
  }

  #advance(columns: readonly string[], rows: readonly OperationNode[][], isInsert: boolean): void {
    const values = rows.map((row) =>
      Object.fromEntries(row.map((cell, at) => [columns[at] ?? '', ValueNode.is(cell) ? cell.value : undefined])),
    );
    this.advanceIds ??= this.#rows.advanceIds(values, isInsert);
  }
}
