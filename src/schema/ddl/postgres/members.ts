import type { Rewriter } from '../members.ts';

export const rewriter: Rewriter = {
  object(document, alias, kept, entry) {
    const entries = `jsonb_object_agg(${entry(`${alias}.value`).join(', ')})`;
    const object = `select coalesce(${entries}, '{}') from jsonb_each(${document}) as ${alias} where ${kept}`;
    return `case jsonb_typeof(${document}) when 'object' then (${object}) else ${document} end`;
  },
  list(document, alias, element) {
    const elements = `jsonb_agg(${element(`${alias}.value`)} order by ${alias}.ordinality)`;
    const list = `select coalesce(${elements}, '[]') from jsonb_array_elements(${document}) with ordinality as ${alias}`;
    return `case jsonb_typeof(${document}) when 'array' then (${list}) else ${document} end`;
  },
};
