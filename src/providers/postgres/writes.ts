import type { WriteDialect } from '../write-dialect.ts';

export const writes: WriteDialect = {
  greatest: (a, b) => `greatest(${a}, ${b})`,
  later: (instant, milliseconds) => `${instant} + interval '${milliseconds} milliseconds'`,
  asLiteral: (expression) => `quote_literal(${expression})`,
  beforeConflict: (query) => query,
  lockRows: ' for update',
  countsCascadedRows: true,
  deleteTogether: (others, last) =>
    others.length === 0 ? last : `with ${others.map((sql, at) => `brackish_${at} as (${sql})`).join(', ')} ${last}`,
};
