import type { WriteDialect } from '../write-dialect.ts';

export const writes: WriteDialect = {
  greatest: (a, b) => `max(${a}, ${b})`,
  later: (instant, milliseconds) => `${instant} + ${milliseconds}`,
  asLiteral: (expression) => `quote(${expression})`,
  lockRows: '',
  countsCascadedRows: false,
};
