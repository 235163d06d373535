import { classify } from '../../providers/sqlite/classify.ts';

/** A part of SQLite that a build may lack: how SQLite reports that, and what the user can do. */
export type MissingFeature = readonly [reason: RegExp, advice: string];

export const MATH_FUNCTIONS =
  /(?:no such|unknown) function: (?:a?(?:cos|sin|tan)h?|atan2|ceil(?:ing)?|degrees|exp|floor|ln|log(?:2|10)?|mod|pi|pow(?:er)?|radians|sqrt|trunc)\b/i;
export const FTS5 = /no such module: fts5/i;

/** The driver's error, or one that says how to get the feature. Its code is the same. */
export function explained(error: unknown, features: readonly MissingFeature[]): unknown {
  const { code, reason } = classify(error);
  const advice = features.find(([pattern]) => pattern.test(reason))?.[1];
  if (!advice || code !== 'QUERY_INVALID') return error;
  // It stands for the driver's own error, whose words a failed migration reports.
  return Object.assign(new Error(`${reason}. ${advice}`, { cause: error }), { code: 'SQLITE_ERROR' });
}
