import type { Check, Column } from '../model/schema.ts';
import { keyText } from './context.ts';
import { checkKeysOf } from './part-keys.ts';
import type { TableContext } from './schema.ts';

export function buildChecks(context: TableContext): Check[] {
  return [...declaredChecks(context), ...context.columns.flatMap((column) => guards(context, column))];
}

function declaredChecks({ meta, entity, table, columns, constraints, overrides, sql }: TableContext): Check[] {
  const checks: Check[] = [];
  const keys = checkKeysOf(meta);
  for (const [at, { name: given, property, expression: declared }] of meta.checks.entries()) {
    const key = keys[at] ?? '';
    const column = property === undefined ? undefined : meta.properties[property]?.fieldNames[0];
    // It belongs to the parent's table.
    if (column !== undefined && !columns.some(({ name }) => name === column)) continue;
    const { own, isDecided } = overrides.choose(meta, (overridden) => overridden.checks?.[key]);
    if (own === null) continue;

    const what = `A check of ${entity}`;
    const name = given
      ? constraints.claim(given, what)
      : constraints.generate([table.name, ...(column ? [column] : [])], 'check', what);
    const written = own ?? sql.textOf(declared);
    const title = given ? `The check ${given} of ${entity}` : `The unnamed check "${written}" of ${entity}`;
    const subject = { meta, title, override: `checks: { ${keyText(key)}: '…' }` };
    checks.push({ name, expression: isDecided ? written : sql.translate(written, subject), column });
  }
  return checks;
}

/** The checks that keep raw SQL and migrations from storing what a column's type forbids. */
function guards({ entity, table, constraints, provider }: TableContext, column: Column): Check[] {
  const { type } = column;
  const quoted = provider.quote(column.name);
  const scalar = type.kind === 'array' ? type.of : type;
  const items = scalar.kind === 'text' || scalar.kind === 'integer' ? scalar.items : undefined;
  const literals = items?.map((item) => provider.columns.constant(type.kind === 'array' ? String(item) : item));
  const expressions = {
    check:
      literals &&
      (type.kind === 'array' ? provider.columns.elementsIn(quoted, literals) : `${quoted} in (${literals.join(', ')})`),
    guard: provider.columns.guard(quoted, type, column.autoincrement ?? false),
  };
  return Object.entries(expressions).flatMap(([suffix, expression]) => {
    if (expression === undefined) return [];
    const name = constraints.generate([table.name, column.name], suffix, `A check of ${entity}`);
    return [{ name, expression, column: column.name, guard: true as const }];
  });
}
