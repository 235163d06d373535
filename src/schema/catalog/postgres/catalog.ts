import { postgres } from '../../../providers/postgres/provider.ts';
import type { Catalog } from '../catalog.ts';
import { convert } from './convert.ts';
import { dump } from './dump.ts';
import { isSameSql, isSameView } from './meaning.ts';
import { findRelation, otherViews, readTable, readView } from './read.ts';
import { expected, isConvertible } from './types.ts';
import { inspect } from './values.ts';

export const postgresCatalog: Catalog = {
  provider: postgres,
  readTable,
  readView,
  otherViews,
  expected,
  indexAsMade: (index) => index,
  isConvertible,
  isSameSql,
  isSameView,
  // Postgres respells a trigger, and could only show the model's in its own words by creating it.
  isSameTrigger: () => true,

  async lock(session, { tables }) {
    for (const table of tables) {
      if (await findRelation(session, table, 'rp'))
        await session.run(`lock table ${postgres.tableSql(table)} in exclusive mode`);
    }
  },

  inspect,
  convert,
  dump,
};
