import { createRequire } from 'node:module';
import { Command, CommanderError, Option } from 'commander';
import { BrackishError } from '../errors.ts';
import type { CopyCommandOptions } from './commands/copy.ts';
import type { BaselineOptions } from './commands/migration-baseline.ts';
import type { CheckOptions } from './commands/migration-check.ts';
import type { CreateOptions } from './commands/migration-create.ts';
import type { DownOptions } from './commands/migration-down.ts';
import type { RebaseOptions } from './commands/migration-rebase.ts';
import type { RemoveOptions } from './commands/migration-remove.ts';
import type { ScriptOptions } from './commands/migration-script.ts';
import type { SquashOptions } from './commands/migration-squash.ts';
import type { StatusOptions } from './commands/migration-status.ts';
import type { UpOptions } from './commands/migration-up.ts';
import type { DumpOptions } from './commands/schema-dump.ts';
import { PROVIDER_NAMES } from './project/provider-names.ts';
import { refuseMisplacedSecrets, withoutValues } from './secrets.ts';
import { printError, type OutputOptions } from './terminal/output.ts';

/**
 * Runs one command and gives its exit code. `onPiped` is called before a command whose output is for a program to read.
 */
export async function run(args: readonly string[], onPiped?: () => void): Promise<number> {
  const json = args.includes('--json');
  try {
    await program()
      .hook('preAction', (_, command) => {
        refuseMisplacedSecrets(command);
        if (json || ['migration:script', 'schema:dump'].includes(command.name())) onPiped?.();
      })
      .parseAsync(args, { from: 'user' });
    return 0;
  } catch (error) {
    if (!(error instanceof CommanderError)) return printError({ json }, error);
    // Commander has already printed what it has to say, as text.
    if (error.exitCode === 0) return 0;
    const message = withoutValues(error.message).replace(/^error: /, '');
    return json ? printError({ json }, new BrackishError('INVALID_ARGUMENT', message)) : 2;
  }
}

/** Each command is loaded when chosen, so that `--help` is quick. */
export function program(): Command {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const root = new Command('brackish')
    .description('One MikroORM model on PostgreSQL and SQLite.')
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: (text, write) => write(withoutValues(text)) })
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', examples(['init', 'migration:create init', 'migration:status --env staging']))
    .addHelpText('after', '\nExit codes: 0 for success, 1 for a failure or a refusal, 2 for wrong usage.');
  const command = (name: string, description: string, ...uses: string[]): Command =>
    root
      .command(name)
      .description(description)
      .addHelpText('after', examples(uses.map((use) => `${name} ${use}`.trim())));

  command('init', 'write a config, a first model and the migration folders; never overwrites', '').action(
    async (options: OutputOptions) => (await import('./commands/init.ts')).init(process.cwd(), options),
  );

  command(
    'migration:create',
    "write the model's changes as a migration for each provider; needs no database",
    'add_habitat',
    'rename_length --rename Fish.length=metres',
    'drop_weight --allow-data-loss',
    'fill_habitats --blank',
  )
    .argument('<name>', 'what the migration does, such as add_habitat')
    .addOption(provider('write for this provider alone'))
    .addOption(new Option('--blank', 'write an empty migration to fill in').conflicts(['rename', 'allowDataLoss']))
    .option('--rename <old=new>', 'keep the data of Entity.old=new or OldEntity=NewEntity; repeatable', collect)
    .option('--allow-data-loss', 'drop the tables and columns that the model no longer has')
    .action(async (name: string, options: CreateOptions) =>
      (await import('./commands/migration-create.ts')).createMigration(name, options),
    );

  connecting(command('migration:up', 'apply the pending migrations', '', '--env staging --to add_habitat'))
    .option('--to <name>', 'stop after this migration')
    .action(async (options: UpOptions) => (await import('./commands/migration-up.ts')).migrateUp(options));

  connecting(command('migration:down', 'revert the last migration', '', '--to init --yes', '--to 0'))
    .option('--to <name>', 'revert all that come after this migration; 0 reverts all')
    .addOption(yes())
    .action(async (options: DownOptions) => (await import('./commands/migration-down.ts')).migrateDown(options));

  connecting(
    command('migration:status', 'list what is applied and what is pending', '', '--connection sqlite:ocean.db --json'),
  ).action(async (options: StatusOptions) => (await import('./commands/migration-status.ts')).showStatus(options));

  connecting(
    command('migration:remove', 'delete the last migration, unless a database has it', '', '--provider sqlite --yes'),
    'delete from this provider alone',
  )
    .addOption(yes())
    .action(async (options: RemoveOptions) =>
      (await import('./commands/migration-remove.ts')).removeMigration(options),
    );

  connecting(
    command(
      'migration:rebase',
      'after a merge, generate an unreleased migration again on top of the others',
      'add_habitat',
      'rename_length --rename Fish.length=metres',
    ),
    'rebase for this provider alone',
  )
    .argument('<name...>', 'the first unreleased migration of a branch; those generated on top of it move too')
    .option('--rename <old=new>', 'as for migration:create, where its recorded flags are not enough', collect)
    .option('--allow-data-loss', 'drop data that its recorded flags do not cover')
    .addOption(yes())
    .action(async (names: string[], options: RebaseOptions) =>
      (await import('./commands/migration-rebase.ts')).rebaseMigrations(names, options),
    );

  command(
    'migration:script',
    'write migrations as SQL for psql or sqlite3; needs no database',
    '--provider postgres --output upgrade.sql',
    '--provider sqlite --from init --to add_habitat',
    '--provider sqlite --from add_habitat --to init',
  )
    .addOption(provider('the provider to write for').makeOptionMandatory())
    .option('--from <name>', 'the last migration that the database has; 0, the default, for none')
    .option('--to <name>', 'the last that it is to have; 0 for none; one before --from gives a down script')
    .addOption(output())
    .action(async (options: ScriptOptions) => (await import('./commands/migration-script.ts')).writeScript(options));

  connecting(
    command('migration:check', 'fail if the model, the migrations or a database disagree', '', '--env staging'),
    'check this provider alone',
  ).action(async (options: CheckOptions) => (await import('./commands/migration-check.ts')).checkMigrations(options));

  connecting(
    command(
      'migration:baseline',
      'adopt an existing database, after comparing it',
      '--dry-run',
      '--to 20261220010203_init --yes',
    ),
  )
    .option('--to <name>', 'the last migration that the database already matches')
    .option('--dry-run', 'compare, and change nothing')
    .addOption(yes())
    .action(async (options: BaselineOptions) => (await import('./commands/migration-baseline.ts')).baseline(options));

  command(
    'migration:squash',
    'fold old migrations into one for new installs',
    '',
    '--to 20261220010203_add_habitat --yes',
  )
    .option('--to <name>', 'the last migration to fold')
    .option('--allow-data-loss', 'leave out the hand-written migrations that are not plain SQL')
    .addOption(provider('fold the migrations of one provider only'))
    .addOption(yes())
    .action(async (options: SquashOptions) => (await import('./commands/migration-squash.ts')).squash(options));

  connecting(command('schema:dump', "write a database's schema as SQL", '', '--env staging --output schema.sql'))
    .addOption(output())
    .action(async (options: DumpOptions) => (await import('./commands/schema-dump.ts')).dumpSchema(options));

  command(
    'copy',
    'copy all rows to an empty database of either provider, and verify them',
    '--from sqlite:ocean.db --to postgres://localhost/ocean',
    '--from staging --to sqlite:staging.db --json',
  )
    .requiredOption('--from <database>', 'a connection string or the name of an environment; it is only read')
    .requiredOption('--to <database>', 'the same; it is created and migrated if it is new')
    .action(async (options: CopyCommandOptions) => (await import('./commands/copy.ts')).copyDatabase(options));

  for (const each of root.commands) {
    if (each.name() !== 'init') each.option('--config <file>', 'the config, if not the nearest brackish.config.ts');
    each.option('--json', 'print the result or the error as one JSON document');
  }
  return root;
}

function connecting(command: Command, providerMeans = 'refuse a connection to any other provider'): Command {
  return command
    .option('--connection <text>', 'the connection string, in place of --env and DATABASE_URL')
    .option('--env <name>', 'an environment of the config, or the variable ConnectionStrings__<name>')
    .addOption(provider(providerMeans));
}

function provider(description: string): Option {
  return new Option('--provider <provider>', description).choices(PROVIDER_NAMES);
}

function yes(): Option {
  return new Option('--yes', 'go ahead without asking');
}

function output(): Option {
  return new Option('--output <file>', 'write to this file, not to standard output');
}

function examples(commands: readonly string[]): string {
  return `\nExamples:\n${commands.map((command) => `  brackish ${command}`).join('\n')}`;
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
