import { join } from 'node:path';
import { isBrackishError } from 'brackish';
import { open } from 'brackish/node';
import { Command } from 'commander';
import { model } from '../../src/ocean/index.ts';
import { startEmbeddedServer } from '../../src/platforms/testing/embedded-server.ts';
import { oceanService } from '../shared/ocean-database.ts';
import { formatLength, OceanViewModel, type OceanState } from '../shared/view-model.ts';

/** Relative to the working directory, which `npm start` sets to the checkout. */
const DATA_FOLDER = '.data';

/** The whole app. Nothing in it knows which provider the connection string picks. */
async function addAndListFish(connection: string): Promise<void> {
  const db = await open(model, connection);
  try {
    const viewModel = new OceanViewModel(oceanService(db));
    const added = await viewModel.addRandomFish();
    if (!added) throw new Error(viewModel.getState().error);

    const { fish, total } = await loaded(viewModel);
    const width = Math.max(...fish.map(({ name }) => name.length));
    console.log(`Added ${added.name}. The ocean on ${db.provider} now holds ${total} fish:`);
    for (const { name, length } of fish) console.log(`  ${name.padEnd(width)}  ${formatLength(length).padStart(4)}`);
    if (total > fish.length) console.log(`  and ${total - fish.length} older ones`);
  } finally {
    await db.close();
  }
}

function loaded(viewModel: OceanViewModel): Promise<OceanState> {
  return new Promise((resolve, reject) => {
    const unsubscribe = viewModel.subscribe(() => {
      const state = viewModel.getState();
      unsubscribe();
      if (state.status === 'failed') reject(new Error(state.error));
      else resolve(state);
    });
  });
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
    .description('Migrates the Ocean database, adds a random fish and lists the newest.')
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
