import type { Parameters, Row } from '../../providers/pool.ts';
import { classify } from '../../providers/sqlite/classify.ts';
import { strictCopyOf } from '../../providers/sqlite/migrations/strict-copy.ts';
import { bind, type Bound } from './bind.ts';

/**
 * Binds a `create` or an `alter`. SQLite stores its text, so it keeps its double quotes, and the names in them are tested
 * first in the form with backticks.
 */
export async function bindDefinition(
  sql: string,
  parameters: Parameters,
  send: (bound: Bound) => Promise<{ rows: Row[] }>,
): Promise<Bound> {
  const strict = bind(sql, parameters, { isDefinition: true });
  if (!strict.hasNames) return strict;
  const copy = strictCopyOf(sql);
  if (!copy) await send({ ...strict, sql: `explain ${strict.sql}`, edits: [] });
  else {
    try {
      await copy.compile((text, values) => send(bind(text, values)));
    } catch (error) {
      // Any other failure, such as a full disk, may have ended the transaction.
      if (!['SCHEMA_MISMATCH', 'QUERY_INVALID'].includes(classify(error).code)) throw error;
      // On Node such a view or trigger is created, and fails when it is used. Only stored backticks do that here.
      return strict;
    }
  }
  return bind(sql, parameters, { isDefinition: true, keepsQuotes: true });
}
