// Generated SQLite migrations between variants of one model.
import { defineEntity, defineModel, p } from 'brackish';
import { mappingOf } from '../../src/mapping/mapping.ts';
import type { MigrationEntry } from '../../src/model/migration-entry.ts';
import type { ModelOptions } from '../../src/model/options.ts';
import { describedSchema } from '../../src/schema/diff/described-schema.ts';
import { EMPTY_SCHEMA } from '../../src/schema/diff/diff-schemas.ts';
import { planMigrations } from '../../src/schema/diff/plan.ts';
import { sql } from './support.ts';

/** Properties that differ from the base, and the entity's checks. */
export type Change = Record<string, unknown>;

const Tank = defineEntity({ name: 'Tank', properties: { id: p.integer().primary() } });

export const BASE: Change = {};
export const OTHER: Change = { note: p.text().nullable() };
export const CHANGES: Record<string, Change> = {
  'a new column': { age: p.integer().nullable() },
  'a removed column': { extra: undefined },
  'a new type': { size: p.double().nullable() },
  'a required column': { size: p.integer() },
  'a new default': { name: p.string().default('eel').index() },
  'a removed default': { name: p.string().index() },
  'a new check': { checks: [{ expression: 'size < 9' }, { expression: 'size > 0', name: 'positive' }] },
  'a removed check': { checks: [] },
  'a new label': { kind: p.enum(['a', 'b', 'c']) },
  'a removed label': { kind: p.enum(['a']) },
  'a new delete rule': { tank: () => p.manyToOne(Tank).deleteRule('cascade') },
  'a removed index': { name: p.string().default('cod') },
};

export function modelOf({ checks = [{ expression: 'size < 9' }], ...change }: Change): ModelOptions {
  const properties = {
    id: p.integer().primary(),
    name: p.string().default('cod').index(),
    size: p.integer().nullable(),
    kind: p.enum(['a', 'b']),
    note: p.text(),
    extra: p.text().nullable(),
    tank: () => p.manyToOne(Tank),
    ...change,
  };
  const defined = Object.fromEntries(Object.entries(properties).filter(([, value]) => value)) as typeof properties;
  return { entities: [Tank, defineEntity({ name: 'Fish', properties: defined, checks: checks as [] })] };
}

/** Older versions did not list what a rebuild changes. */
export function generated(
  name: string,
  from: Change | undefined,
  to: Change,
  isOld = false,
  byHand: string[] = [],
): MigrationEntry {
  const schemaOf = (change: Change) => describedSchema(mappingOf(defineModel(modelOf(change)), 'sqlite'));
  const change = { provider: 'sqlite' as const, before: from ? schemaOf(from) : EMPTY_SCHEMA, after: schemaOf(to) };
  const up = planMigrations([change], { allowDataLoss: true })[0]!.up.map((statement) => [statement].flat().join('\n'));
  up.push(...byHand);
  return sql(name, isOld ? up.filter((text) => !text.includes('This rebuild changes only')) : up);
}
