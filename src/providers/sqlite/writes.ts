import type { WriteDialect } from '../write-dialect.ts';

export const writes: WriteDialect = {
  greatest: (a, b) => `max(${a}, ${b})`,
  later: (instant, milliseconds) => `${instant} + ${milliseconds}`,
  asLiteral: (expression) => `quote(${expression})`,
  // Straight after a table, the `on` would be taken for that of a join.
  beforeConflict: (query) => `select * from (${query}) where true`,
  lockRows: '',
  countsCascadedRows: false,
};
