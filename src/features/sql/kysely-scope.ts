// The names that a Kysely query can use at one place in it.
import { ReferenceKind, type EntityMetadata } from '@mikro-orm/core';
import type { Field } from '../../mapping/field.ts';
import type { Mapping } from '../../mapping/mapping.ts';

/** A column of a table, a subquery or a common table expression. */
export interface SourceColumn {
  column: string;
  /** Absent for a computed one, whose type is unknown. */
  field: Field | undefined;
}

export interface Source {
  alias: string;
  /** By the name that the query uses. */
  columns: ReadonlyMap<string, SourceColumn>;
  /** Set for an entity's table. */
  meta?: EntityMetadata;
}

export interface Resolved extends SourceColumn {
  source: Source;
}

/** A property with one column goes by its name. The columns of a composite key or an embeddable go by their own. */
export function sourceOf(mapping: Mapping, meta: EntityMetadata, alias: string): Source {
  const { byProperty } = mapping.fieldsOf(meta);
  const stored = mapping.tableOf(meta)?.columns.map(({ name }) => name);
  const columns = new Map<string, SourceColumn>();
  for (const prop of meta.props.filter(({ formula }) => !formula)) {
    const fields = (byProperty.get(prop.name) ?? []).filter(
      ({ source, column }) => source !== 'member' && (stored?.includes(column) ?? true),
    );
    const isOwn = fields.length === 1 && !prop.embedded && (prop.kind !== ReferenceKind.EMBEDDED || prop.object);
    for (const field of fields) columns.set(isOwn ? prop.name : field.column, { column: field.column, field });
  }
  return { alias, columns, meta };
}

export class Names {
  readonly sources: Source[] = [];
  readonly commonTables = new Map<string, Source['columns']>();
  readonly outer: Names | undefined;

  constructor(outer?: Names) {
    this.outer = outer;
  }

  commonTable(name: string): Source['columns'] | undefined {
    return this.commonTables.get(name) ?? this.outer?.commonTable(name);
  }

  /** Nothing for a name that the database must judge, an ambiguous one included. */
  resolve(name: string, alias?: string): Resolved | undefined {
    const found = this.sources.filter((source) =>
      alias === undefined ? source.alias !== 'excluded' && source.columns.has(name) : source.alias === alias,
    );
    const [source] = found;
    if (!source) return this.outer?.resolve(name, alias);
    const column = found.length === 1 ? source.columns.get(name) : undefined;
    return column && { ...column, source };
  }
}
