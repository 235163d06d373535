export const ENTITIES = 50;
export const MIGRATIONS = 100;

/** Entities of five columns, each with a relation to the one before it. Their names sort in that order too. */
export function manyEntities({ defineEntity, p }) {
  const entities = [];
  for (let at = 0; at < ENTITIES; at++) {
    const relation = at === 0 ? {} : { parent: () => p.manyToOne(entities[at - 1]).nullable() };
    const scalars = { id: p.integer().primary(), name: p.string(), length: p.double(), seenAt: p.datetime() };
    entities.push(defineEntity({ name: `Kind${10 + at}`, properties: { ...scalars, ...relation } }));
  }
  return entities;
}

/** Deals the statements that make the tables out over the migrations. One that gets none writes a row. */
export function manyMigrations(Migration, statements) {
  const share = Math.ceil(statements.length / MIGRATIONS);
  return Array.from({ length: MIGRATIONS }, (_, at) => {
    const own = statements.slice(at * share, (at + 1) * share);
    if (own.length === 0) own.push(`update kind10 set name = 'Step ${at}' where id = ${at}`);
    class Step extends Migration {
      up() {
        for (const sql of own) this.addSql(sql);
      }
    }
    return { name: `${20260101000000 + at}_step`, class: Step };
  });
}
