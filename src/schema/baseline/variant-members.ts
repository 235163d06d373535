import type { Mapping } from '../../mapping/mapping.ts';
import type { Schema } from '../../model/schema.ts';
import type { DescribedColumn, Embedded } from '../ddl/ddl.ts';

/** A snapshot has one type for a member that variants declare in several ways. Adoption must leave its values alone. */
export function withVariantsAsJson(schema: Schema, mapping: Mapping): Schema {
  const tables = schema.tables.map((table) => {
    const metas = Array.from(mapping.metadata).filter((meta) => mapping.tableOf(meta)?.entity === table.entity);
    const fields = metas.flatMap((meta) => Array.from(mapping.fieldsOf(meta).byProperty.values()).flat());
    const varying = new Set(fields.filter(({ variants }) => variants).map(({ property }) => property));
    const loosen = (embedded: Embedded | undefined): Embedded | undefined =>
      embedded && {
        ...embedded,
        members: embedded.members.map((member) =>
          varying.has(member.property)
            ? { ...member, type: { kind: 'json' } }
            : { ...member, embedded: loosen(member.embedded) },
        ),
      };
    if (varying.size === 0) return table;
    const columns = table.columns.map((column: DescribedColumn) => ({ ...column, embedded: loosen(column.embedded) }));
    return { ...table, columns };
  });
  return { ...schema, tables };
}
