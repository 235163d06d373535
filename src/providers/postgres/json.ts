import type { ScalarType } from '../../values/column-type.ts';
import type { Json } from '../../values/json.ts';
import type { JsonDialect, JsonPlace } from '../json-dialect.ts';
import type { Bind } from '../query-dialect.ts';
import { literal } from './sql-text.ts';
import { arrayText } from './storage.ts';

function at({ document, path }: JsonPlace): string {
  return path.length === 0 ? document : `(${[document, ...path.map(literal)].join(' -> ')})`;
}

function text(place: JsonPlace): string {
  return `(${at(place)} #>> '{}')`;
}

function castOf({ kind }: ScalarType): string {
  if (kind === 'integer' || kind === 'decimal' || kind === 'float') return '::numeric';
  return kind === 'boolean' ? '::boolean' : ' collate "C"';
}

function documents(values: readonly Json[], bind: Bind): string {
  return `${bind(arrayText(values.map((value) => JSON.stringify(value))))}::jsonb[]`;
}

export const json: JsonDialect = {
  isNull: (place) => `${text(place)} is null`,
  equals: (place, value, bind) => `${at(place)} = ${bind(JSON.stringify(value))}::jsonb`,
  compare(place, operator, value, bind) {
    // jsonb orders strings by the database's locale.
    const comparison =
      typeof value === 'string'
        ? `${text(place)} collate "C" ${operator} ${bind(value)}`
        : `${at(place)} ${operator} ${bind(String(value))}::jsonb`;
    return `(jsonb_typeof(${at(place)}) = '${typeof value}' and ${comparison})`;
  },
  contains: (place, value, bind) => `${at(place)} @> ${bind(JSON.stringify(value))}::jsonb`,
  containedIn: (place, value, bind) => `${at(place)} <@ ${bind(JSON.stringify(value))}::jsonb`,
  isAmong: (place, values, bind) => `${at(place)} = any(${documents(values, bind)})`,
  overlaps: (place, values, bind) =>
    `${at(place)} @> any(${documents(
      values.map((value) => [value]),
      bind,
    )})`,
  hasKeys: (place, which, keys, bind) =>
    `jsonb_exists_${which === 'all' ? 'all' : 'any'}(${at(place)}, ${bind(arrayText(keys))}::text[])`,
  someElement(place, condition) {
    const depth = place.depth + 1;
    const array = `case when jsonb_typeof(${at(place)}) = 'array' then ${at(place)} end`;
    const where = condition({ document: `element${depth}.value`, path: [], depth });
    return `exists (select 1 from jsonb_array_elements(${array}) as element${depth} where ${where})`;
  },
  scalar(place, kind) {
    const cast = { number: '::numeric', string: ' collate "C"', boolean: '::boolean' }[kind];
    return `(case when jsonb_typeof(${at(place)}) = '${kind}' then ${text(place)}${cast} end)`;
  },
  indexed: at,
  member: (place, type) => `(${text(place)}${castOf(type)})`,
  memberValue: (value, _type, bind) => bind(String(value)),
};
