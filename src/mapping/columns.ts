import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import { invalidModel } from '../model/check-options.ts';
import { NameScope } from '../model/naming.ts';
import type { Column } from '../model/schema.ts';
import { SortKeyType } from '../model/sort-key.ts';
import { cutToBytes } from '../values/text.ts';
import { notPortable, propertySubject } from './context.ts';
import { columnDefault } from './defaults.ts';
import type { Field } from './field.ts';
import type { SchemaContext } from './schema.ts';

/** Room for what MikroORM puts before a joined column's name, such as `f123__`. */
const ALIAS_BYTES = 6;

/** The stored properties of an entity's own table. */
export function tableProps(meta: EntityMetadata): EntityProperty[] {
  const own = meta.tptParent && meta.ownProps ? [...meta.getPrimaryProps(), ...meta.ownProps] : meta.props;
  return own.filter((prop) => prop.persist !== false && !prop.formula);
}

export function buildColumns(context: SchemaContext, meta: EntityMetadata): Column[] {
  const { naming } = context.provider;
  const { byColumn } = context.fields.of(meta);
  const [names, aliases] = [new NameScope(naming), new Map<string, string>()];
  const columns = new Map<string, Column>();
  for (const prop of tableProps(meta)) {
    // A many-to-many has names here too, but no columns.
    if (!context.fields.of(meta).byProperty.has(prop.name)) continue;
    for (const name of prop.fieldNames) {
      const field = byColumn.get(name);
      if (!field || columns.has(name)) continue;
      const what = `The column of ${meta.className}.${field.property}`;
      names.claim(name, what);
      if (context.provider.columns.reserved.includes(name)) {
        invalidModel(
          `${what} is named "${name}", which ${naming.title} keeps for a column of its own. Give the property another ` +
            `fieldName, such as '${name}_value'. Where a database already has the column, migration:create then ` +
            'renames it and keeps its values.',
        );
      }
      const alias = cutToBytes(name, naming.maxNameBytes - ALIAS_BYTES);
      if (aliases.has(alias)) {
        invalidModel(
          `${what} differs from "${aliases.get(alias)}" only at its end, which ${naming.title} would cut off in a join. Give it a shorter fieldName.`,
        );
      }
      aliases.set(alias, name);
      columns.set(name, buildColumn(context, meta, prop, field));
    }
  }
  return Array.from(columns.values());
}

function buildColumn(context: SchemaContext, meta: EntityMetadata, prop: EntityProperty, field: Field): Column {
  const isGeneratedKey =
    prop.autoincrement || /\bas identity\b/i.test(typeof prop.generated === 'string' ? prop.generated : '');
  let autoincrement = isGeneratedKey && !prop.targetMeta && !meta.tptParent;
  if (autoincrement && (field.type.kind !== 'integer' || !prop.primary || meta.compositePK)) {
    const { own } = context.overrides.choose(meta, (entity) => entity.properties?.[field.property]?.defaultRaw);
    const subject = propertySubject(meta, field.property, 'defaultRaw');
    if (own === undefined)
      notPortable(subject, 'is autoincrement, which on SQLite only a table’s one integer key can be');
    // The provider's own default counts in its place.
    autoincrement = false;
  }
  return {
    name: field.column,
    property: field.property,
    type: field.type,
    nullable: field.nullable && !prop.primary,
    autoincrement: autoincrement ? true : undefined,
    default: autoincrement || prop.fieldNames.length > 1 ? undefined : columnDefault(context, meta, prop, field),
    generated: isGeneratedKey ? undefined : generatedExpression(context, meta, prop, field),
    sortKeyOf: sortKeySource(context, meta, prop),
    comment: prop.comment,
  };
}

function generatedExpression(
  context: SchemaContext,
  meta: EntityMetadata,
  prop: EntityProperty,
  field: Field,
): string | undefined {
  const { generated } = prop;
  if (!generated) return undefined;
  const { own, isDecided } = context.overrides.choose(meta, (entity) => entity.properties?.[field.property]?.generated);
  const written = (own ?? context.sql.textOf(generated)).replace(/\s+(stored|virtual)\s*$/i, '');
  if (isDecided) return written;
  return context.sql.generated(written, propertySubject(meta, field.property, 'generated'), field.type);
}

function sortKeySource(context: SchemaContext, meta: EntityMetadata, prop: EntityProperty): string | undefined {
  if (!(prop.customType instanceof SortKeyType) || prop.targetMeta) return undefined;
  const { source } = prop.customType;
  const sibling = tableProps(meta).find((other) =>
    prop.embedded ? other.embedded?.[0] === prop.embedded[0] && other.embedded[1] === source : other.name === source,
  );
  const field = sibling && !sibling.generated ? context.fields.of(meta).byProperty.get(sibling.name)?.[0] : undefined;
  if (field?.type.kind !== 'text' || sibling?.customType instanceof SortKeyType) {
    invalidModel(
      `${meta.className}.${prop.name} is the sort key of "${source}", which must be a text column of the same table.`,
    );
  }
  return field.column;
}
