import { sqlite } from '../../../providers/sqlite/provider.ts';
import type { CarryDialect } from '../carry-sql.ts';
import { conversionSql } from './conversion.ts';
import { requireNone } from './rules.ts';

export const carrying: CarryDialect = {
  provider: sqlite,
  convert({ before, after }, sql) {
    const { value } = conversionSql(before, after, sql);
    return value === undefined ? sql : `case when ${sql} is not null then ${value} end`;
  },
  requireNone,
  // An insert does that by itself.
  continueIds: () => [],
};
