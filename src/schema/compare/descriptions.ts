// Snapshots from before columns were described say nothing of what is inside a value.
import type { Mapping } from '../../mapping/mapping.ts';
import type { Schema } from '../../model/schema.ts';
import type { DescribedColumn } from '../ddl/ddl.ts';
import { describedSchema } from '../diff/described-schema.ts';
import type { DescribedSchema } from '../diff/entities.ts';

export function isDescribed({ tables, entities: described }: DescribedSchema): boolean {
  const has = ({ embedded, entities, maxBytes }: DescribedColumn): boolean => Boolean(embedded ?? entities ?? maxBytes);
  return described !== undefined || tables.some(({ columns }) => columns.some(has));
}

/** Takes the members of embeddables from the model, where the snapshot does not have them. */
export function withEmbeddables(snapshot: Schema, mapping: Mapping): Schema {
  if (isDescribed(snapshot)) return snapshot;
  const model = describedSchema(mapping);
  const tables = snapshot.tables.map((table) => {
    const described: DescribedColumn[] = model.tables.find(({ entity }) => entity === table.entity)?.columns ?? [];
    const columns = table.columns.map((column) => ({
      ...column,
      embedded: described.find(({ name }) => name === column.name)?.embedded,
    }));
    return { ...table, columns };
  });
  return { ...snapshot, tables };
}
