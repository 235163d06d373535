import { SORT_KEY_LENGTH } from '../../../values/fold.ts';
import type { Folding } from '../sort-keys.ts';

/** SQLite has no `translate`, so text that is not plain ASCII is walked a character at a time. */
export function fold(source: string, { expanded, from, to }: Folding): string {
  const at = 'instr(letters, substr(rest, 1, 1))';
  const walk =
    `with recursive folds (letters, folded) as (select ${from}, ${to}), walk (done, rest) as (select '', ${expanded} ` +
    `union all select done || case ${at} when 0 then substr(rest, 1, 1) else substr(folded, ${at}, 1) end, substr(rest, 2) ` +
    `from walk, folds where rest <> '' and length(done) < ${SORT_KEY_LENGTH}) select done from walk order by length(rest) limit 1`;
  return `case when length(${source}) < length(cast(${source} as blob)) then (${walk}) else lower(substr(${source}, 1, ${SORT_KEY_LENGTH})) end`;
}
