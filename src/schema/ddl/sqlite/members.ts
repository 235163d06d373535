import type { Rewriter } from '../members.ts';

// Values travel as JSON text, by `->`, so that no number is read and printed again.
export const rewriter: Rewriter = {
  object(document, alias, kept, entry) {
    const [key, value] = entry(`(${document} -> ${alias}.fullkey)`);
    // Keys are stored in order. The limit keeps SQLite from dropping the order of a subquery.
    const entries = `select ${key} as k, ${value} as v from json_each(${document}) as ${alias} where ${kept} order by 1 limit -1`;
    const object = `select json_group_object(k, json(v)) from (${entries})`;
    return `case json_type(${document}) when 'object' then (${object}) else ${document} end`;
  },
  list(document, alias, element) {
    const list = `select json_group_array(json(${element(`(${document} -> ${alias}.key)`)})) from json_each(${document}) as ${alias}`;
    return `case json_type(${document}) when 'array' then (${list}) else ${document} end`;
  },
};
