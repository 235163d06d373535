import { open } from 'brackish/node';
import pg from 'pg';
import { fishAt } from '../fish.ts';
import { interleave, median, ratioOf } from '../measure.ts';
import { fishStatements } from '../migrations.ts';
import { fishModel } from '../model.ts';

const [WRITERS, COMMITS_EACH, LEAST] = [20, 40, 0.9];

/** What telling other processes of each commit costs many writers, when a commit takes 5 ms. */
export async function notify(places, provider) {
  if (provider !== 'postgres') return;
  const { url } = await places.fresh(provider);
  const admin = new pg.Client(url);
  await admin.connect();
  for (const setting of ['commit_delay = 5000', 'commit_siblings = 0'])
    await admin.query(`alter database ${admin.database} set ${setting}`);
  const { model, Fish } = fishModel(fishStatements());
  const contenders = [];
  for (const notify of [true, false])
    contenders.push({ name: String(notify), db: await open(model, `${url}?max_pool_size=${WRITERS}`, { notify }) });
  await contenders[0].db.em().bulkInsert(
    Fish,
    Array.from({ length: WRITERS }, (_, n) => fishAt(n + 1)),
  );

  const works = {
    transactions: (db, id, length) => db.transaction((em) => em.nativeUpdate(Fish, id, { length })),
    'single writes': (db, id, length) => db.em().nativeUpdate(Fish, id, { length }),
    'single writes with bound values': (db, id, length) =>
      db.em().sql`update ${Fish} set length = ${length} where id = ${id}`.run(),
  };
  const measure = async (name, write) => {
    const rates = await interleave(contenders, { rounds: 15 }, async ({ db }) => {
      const start = performance.now();
      const writer = async (_, n) => {
        for (let commit = 0; commit < COMMITS_EACH; commit++) await write(db, n + 1, commit);
      };
      await Promise.all(Array.from({ length: WRITERS }, writer));
      return (WRITERS * COMMITS_EACH * 1000) / (performance.now() - start);
    });
    const ratio = ratioOf(rates.true, rates.false);
    console.log(`  ${name}: ${ratio.toFixed(2)} × notify: false, ${ratio >= LEAST ? 'within' : 'MISSES'} ${LEAST} ×`);
    console.log(`    ${median(rates.true).toFixed(0)} | ${median(rates.false).toFixed(0)} (commits a second)`);
  };
  for (const [name, write] of Object.entries(works)) await measure(name, write);
  await admin.query('listen brackish_changes');
  await measure('transactions, while another process listens', works.transactions);
  await Promise.all([admin.end(), ...contenders.map(({ db }) => db.close())]);
}
