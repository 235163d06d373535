import { createRequire } from 'node:module';
import { Command, CommanderError, Option } from 'commander';
import type { CreateOptions } from './commands/migration-create.ts';
import { PROVIDER_NAMES } from './provider-names.ts';

/** Runs one command and gives its exit code. Each command is loaded when chosen, so that `--help` is quick. */
export async function run(args: readonly string[]): Promise<number> {
  try {
    await program().parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    // Commander has already printed what it has to say.
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    throw error;
  }
}

export function program(): Command {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const root = new Command('brackish')
    .description('One MikroORM model on PostgreSQL and SQLite.')
    .version(version)
    .exitOverride()
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', examples('init', 'migration:create init', 'migration:create --help'));

  root
    .command('init')
    .description('write a config, a first model and the migration folders; never overwrites')
    .addHelpText('after', examples('init'))
    .action(async () => (await import('./commands/init.ts')).init(process.cwd()));

  root
    .command('migration:create')
    .description("write the model's changes as a migration for each provider; needs no database")
    .argument('<name>', 'what the migration does, such as add_habitat')
    .addOption(new Option('--provider <provider>', 'write for this provider alone').choices(PROVIDER_NAMES))
    .addOption(new Option('--blank', 'write an empty migration to fill in').conflicts(['rename', 'allowDataLoss']))
    .option('--rename <old=new>', 'keep the data of Entity.old=new or OldEntity=NewEntity; repeatable', collect)
    .option('--allow-data-loss', 'drop the tables and columns that the model no longer has')
    .option('--config <file>', 'the config, if not the nearest brackish.config.ts')
    .addHelpText(
      'after',
      examples(
        'migration:create add_habitat',
        'migration:create rename_length --rename Fish.length=metres',
        'migration:create drop_weight --allow-data-loss',
        'migration:create fill_habitats --blank',
      ),
    )
    .action(async (name: string, options: CreateOptions) =>
      (await import('./commands/migration-create.ts')).createMigration(name, options),
    );

  return root;
}

function examples(...commands: string[]): string {
  return `\nExamples:\n${commands.map((command) => `  brackish ${command}`).join('\n')}`;
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
