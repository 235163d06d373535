import type { Session } from '../../../providers/migration-dialect.ts';
import { COMMENTS, DEPENDENCIES, OBJECT_QUERIES } from './object-queries.ts';
import { rowsOf } from './read.ts';

export interface LiveObject {
  kind: keyof typeof OBJECT_QUERIES;
  /** Its catalog and OID, as in `pg_class 16400`. */
  id: string;
  parent?: string;
  /** Of an index or a constraint, without its schema or table. */
  ownName?: string;
  drop?: string;
  /** With its comments. */
  create: string[];
  /** The ids of what must be there first. */
  needs: string[];
}

/** Runs work with no schema on the search path, so that Postgres writes every name in full. */
export async function withFullNames<T>(session: Session, work: (session: Session) => Promise<T>): Promise<T> {
  const savepoint = await session.begin();
  try {
    // Compiling these queries would take longer than running them.
    await savepoint.run("set local search_path = ''; set local jit = off");
    return await work(savepoint);
  } finally {
    await savepoint.rollback();
  }
}

/** The database's objects by kind and name, except that each comes after what it needs. */
export function readObjects(outer: Session): Promise<LiveObject[]> {
  return withFullNames(outer, async (session) => {
    const needs = byId(await rowsOf<{ id: string; needs: string }>(session, DEPENDENCIES));
    const comments = byId(await rowsOf<{ id: string; sql: string }>(session, COMMENTS));
    const objects: LiveObject[] = [];
    for (const [kind, query] of Object.entries(OBJECT_QUERIES)) {
      const sorted = `select * from (${query}) o order by name::text collate "C"`;
      for (const { sql, ...row } of await rowsOf<LiveObject & { sql: string }>(session, sorted)) {
        objects.push({
          ...row,
          kind: kind as LiveObject['kind'],
          create: [sql, ...(comments.get(row.id) ?? []).map((comment) => comment.sql)],
          needs: [...(row.parent ? [row.parent] : []), ...(needs.get(row.id) ?? []).map((edge) => edge.needs)],
        });
      }
    }
    return inOrder(objects);
  });
}

function byId<T extends { id: string }>(rows: readonly T[]): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const row of rows) groups.set(row.id, [...(groups.get(row.id) ?? []), row]);
  return groups;
}

function inOrder(objects: readonly LiveObject[]): LiveObject[] {
  const places = new Map(objects.map(({ id }, place) => [id, place]));
  const [seen, ordered] = [new Set<number>(), [] as LiveObject[]];
  const visit = (place: number): void => {
    const object = objects[place];
    if (!object || seen.has(place)) return;
    seen.add(place);
    // By place, since OIDs differ from one database to the next.
    for (const other of object.needs.flatMap((id) => places.get(id) ?? []).sort((a, b) => a - b)) visit(other);
    ordered.push(object);
  };
  for (const place of objects.keys()) visit(place);
  return ordered;
}
