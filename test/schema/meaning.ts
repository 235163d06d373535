// Runs examples of a change that must keep what the data means.
import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import type { ModelOptions } from '../../src/model/options.ts';
import { providers } from '../support/providers.ts';
import { Evolving } from './databases.ts';
import { readGraph, writeGraph, type Graph } from './graph.ts';

export const id = () => p.integer().primary();

/** A subtype has its label from its parent. */
export const entity = (name: string, properties: object, rest: object = {}) =>
  defineEntity({
    name,
    properties: { ...properties, ...('extends' in rest ? {} : { label: p.string() }) },
    ...rest,
  } as never);

export interface Example {
  before: () => unknown[];
  after: () => unknown[];
  rows: Graph;
  rename?: string[];
  /** What the refusal says without the renames, or without `allowDataLoss` if that is set. */
  refused?: RegExp;
  allowDataLoss?: true;
  note?: RegExp;
  /** What the migration fails with. It must then change nothing. */
  fails?: RegExp;
  /** How entities differ afterwards: `undefined` is a property that has gone, and `null` an entity. All else must stay. */
  changes?: Record<string, Record<string, unknown> | null>;
  /** How they differ from the start after `down`. False where that is not tried. */
  back?: Example['changes'] | false;
  /** False where a snapshot of the first release does not say enough. */
  bare?: false;
  /** Entities that the app adds afterwards. */
  adds?: Graph;
}

function withChanges(graph: Graph, changes: Example['changes'] = {}): Graph {
  const all = Object.keys({ ...graph, ...changes }).filter((label) => changes[label] !== null);
  return Object.fromEntries(all.map((label) => [label, { ...graph[label]!, ...changes[label] }]));
}

export function runExamples(examples: Record<string, Example>): void {
  const model = (entities) => ({ entities: entities() }) as ModelOptions;
  describe.each(providers)('$name', (provider) => {
    test.each(Object.entries(examples))('%s', async (_, example) => {
      const { rename, allowDataLoss, refused, fails, back } = example;
      const [before, after] = [model(example.before), model(example.after)];
      const fresh = fails ? undefined : await (await Evolving.start(provider, after)).catalog();

      for (const hasBareSnapshots of example.bare === false ? [false] : [false, true]) {
        const database = await Evolving.start(provider, before);
        database.hasBareSnapshots = hasBareSnapshots;
        await writeGraph(database, example.rows);
        const [graph, catalog] = [await readGraph(database), await database.catalog()];
        expect(graph).toMatchObject(example.rows);

        if (refused && !hasBareSnapshots)
          expect(() => database.plan(after, allowDataLoss && { rename })).toThrow(refused);
        const intent = { rename, allowDataLoss };
        if (example.note) expect(database.plan(after, intent).notes.join('\n')).toMatch(example.note);
        if (fails) {
          await expect(database.migrate(after, intent)).rejects.toThrow(fails);
          expect(await readGraph(database)).toEqual(graph);
          continue;
        }
        await database.migrate(after, intent);
        expect(await readGraph(database)).toEqual(withChanges(graph, example.changes));
        expect(await database.catalog()).toEqual(fresh);

        if (back !== false) {
          await database.revert();
          expect(await readGraph(database)).toEqual(withChanges(graph, back));
          expect(await database.catalog()).toEqual(catalog);
        }
        if (example.adds) {
          if (back !== false) await database.migrate(after, intent);
          await writeGraph(database, example.adds);
          expect(await readGraph(database)).toMatchObject(example.adds);
        }
      }
    });
  });
}
