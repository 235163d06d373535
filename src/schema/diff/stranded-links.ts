import { isDeepStrictEqual } from 'node:util';
import { membersOf } from './contents.ts';
import { cellOf, lineageOf, rootTable, type Cell, type Entity } from './entities.ts';
import type { Survivor, Survivors } from './survivors.ts';
import type { Values } from './values.ts';

/** The relations inside JSON documents that get another target, or whose target gets other keys. Nothing rewrites those. */
export function strandedLinks(survivors: Survivors, values: Values): string[] {
  const keyOf = (entity: Entity): Cell[] =>
    rootTable(entity).primaryKey.columns.flatMap((name) => cellOf(entity, rootTable(entity), name) ?? []);
  const keepsKey = (target: Survivor): boolean =>
    isDeepStrictEqual(
      keyOf(target.after).map((cell) => values.of(target, cell)),
      keyOf(target.before).map((cell) => values.read(target.before, cell)),
    );
  const isA = (entity: Entity, name: string): boolean => lineageOf(entity).some((one) => one.name === name);

  return survivors.all.flatMap(({ before, after }) =>
    Object.entries(after.linksInJson).flatMap(([property, now]) => {
      const columns = after.tables.flatMap((table) => survivors.changeOf(table)?.columns.kept ?? []);
      const member = membersOf(columns).kept.find((pair) => pair.after.property === property);
      if (!member) return [];
      const was = before.linksInJson[member.before.property];
      const targets = survivors.all.filter((target) => (was ? isA(target.before, was) : isA(target.after, now)));
      const isKept = targets.every((target) => isA(target.after, now) && keepsKey(target));
      return isKept && (targets.length > 0 || !was) ? [] : `${after.name}.${property}`;
    }),
  );
}
