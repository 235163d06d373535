import { sqlite } from '../providers.ts';

const common = { provider: sqlite.name, freshDatabase: sqlite.freshDatabase };

// Loaded on first use, so that a test which opens neither does not pay for them.
export const expo = { ...common, name: 'expo', open: async (...args) => (await import('brackish/expo')).open(...args) };
export const opSqlite = {
  ...common,
  name: 'op-sqlite',
  open: async (...args) => (await import('brackish/op-sqlite')).open(...args),
};
export const mobileTargets = [expo, opSqlite];
