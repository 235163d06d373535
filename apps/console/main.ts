import { join } from 'node:path';
import { isBrackishError } from 'brackish';
import { open } from 'brackish/node';
import { Command } from 'commander';
import { Fish, model, randomFish } from '../../src/ocean/index.ts';
import { startEmbeddedServer } from '../../src/platforms/testing/embedded-server.ts';

/** Relative to the working directory, which `npm start` sets to the checkout. */
const DATA_FOLDER = '.data';

/** The whole app. Nothing in it knows which provider the connection string picks. */
async function addAndListFish(connection: string): Promise<void> {
  const db = await open(model, connection);
  try {
    const em = db.em();
    const added = em.create(Fish, randomFish());
    await em.flush();

    const all = await em.findAll(Fish, { orderBy: { id: 'asc' } });
    const width = all.reduce((widest, fish) => Math.max(widest, fish.name.length), 0);
    console.log(`Added ${added.name}. The ocean on ${db.provider} now holds ${all.length} fish:`);
    for (const fish of all) console.log(`  ${fish.name.padEnd(width)}  ${String(fish.length).padStart(2)} m`);
  } finally {
    await db.close();
  }
}

async function run(connection: string | undefined, options: { postgres?: true }): Promise<void> {
  if (!options.postgres) {
    return addAndListFish(connection ?? (process.env.DATABASE_URL || `sqlite:${DATA_FOLDER}/ocean.db`));
  }
  if (connection !== undefined) throw new Error('Give a connection string or --postgres, not both.');
  const server = await startEmbeddedServer({ directory: join(DATA_FOLDER, 'postgres') });
  try {
    await addAndListFish(server.connectionString);
  } finally {
    await server.stop();
  }
}

try {
  await new Command('npm start --')
    .description('Migrates the Ocean database, adds a random fish and lists all the fish.')
    .argument('[connection]', `a connection string (default: DATABASE_URL, or else ${DATA_FOLDER}/ocean.db)`)
    .option('--postgres', `use an embedded PostgreSQL server, with its data in ${DATA_FOLDER}/postgres`)
    .configureOutput({
      // Commander quotes an argument that it does not know, which may hold a password.
      outputError: (_, write) => write('error: Expected one connection string in quotes, or --postgres. See --help.\n'),
    })
    .action(run)
    .parseAsync();
} catch (error) {
  if (!(error instanceof Error)) throw error;
  console.error(`${isBrackishError(error) ? error.code : 'error'}: ${error.message}`);
  process.exitCode = 1;
}
