// Gets a migration's SQL by running its code with no database.
import type { Migration } from '@mikro-orm/migrations';
import { messageOf } from '../../errors.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import { runUp } from '../../migrations/checksum.ts';
import type { Direction } from '../../migrations/context.ts';
import type { MigrationEntry } from '../../model/migration-entry.ts';
import { createDriver } from '../../orm/configuration.ts';
import type { PortableDriver } from '../../orm/driver.ts';
import { PortableEntityManager } from '../../orm/entity-manager.ts';
import { type ParsedStatement, controlsTransaction, splitStatements } from '../../sql/statements.ts';
import { ended, unscriptable } from '../ddl/script.ts';

export interface Evaluated {
  statements: ParsedStatement[];
  transactional: boolean;
  /** What the runner would record for an `up`. */
  checksum: string | null;
}

export class Evaluator {
  readonly #mapping: Mapping;
  readonly #driver: PortableDriver;

  constructor(mapping: Mapping) {
    this.#mapping = mapping;
    this.#driver = createDriver(mapping, PortableEntityManager);
    this.#driver.setMetadata(mapping.metadata);
  }

  async evaluate(entry: MigrationEntry, direction: Direction): Promise<Evaluated> {
    const { name } = entry;
    const migration = this.#instantiate(entry);
    // Kept apart from what is thrown, since the migration may catch that.
    let refusal: Error | undefined;
    const refuse = (method: string) => (): never => {
      throw (refusal ??= unscriptable(
        name,
        `it calls this.${method}(), so it needs JavaScript while it runs`,
        'Run it with migration:up or migration:down and script the others with --from and --to, or use only this.addSql()',
      ));
    };
    migration.execute = refuse('execute');
    migration.getEntityManager = refuse('getEntityManager');

    let checksum: string | null = null;
    try {
      if (direction === 'up') checksum = await runUp(migration);
      else await migration.down();
    } catch (error) {
      const reason = `its ${direction}() failed with no database (${messageOf(error)})`;
      refusal ??= unscriptable(name, reason, `Give it a ${direction}() that uses only this.addSql()`);
    }
    if (refusal) throw refusal;
    const transactional = migration.isTransactional();
    return { statements: this.#statementsOf(name, migration, transactional), transactional, checksum };
  }

  /**
   * The checksum of a migration that the script does not run, where it can be had safely. Code that waits may work on
   * files or the network, so it is never run for this.
   */
  async knownChecksum(entry: MigrationEntry): Promise<string | null> {
    const migration = this.#instantiate(entry);
    if ('checksum' in migration || /\b(await|yield|then|return)\b/.test(migration.up.toString())) return null;
    try {
      const [first, second] = [await this.evaluate(entry, 'up'), await this.evaluate(entry, 'up')];
      return first.checksum === second.checksum ? first.checksum : null;
    } catch {
      // As in the runner, a doubt proves no edit.
      return null;
    }
  }

  #instantiate(entry: MigrationEntry): Migration {
    return new entry.class(this.#driver, this.#driver.config);
  }

  #statementsOf(name: string, migration: Migration, transactional: boolean): ParsedStatement[] {
    const { syntax } = this.#mapping.provider;
    const statements = migration
      .getQueries()
      .flatMap((query) => splitStatements(this.#driver.connection.format(query), syntax));
    for (const statement of statements) {
      if (transactional && controlsTransaction(statement)) {
        throw unscriptable(name, `it runs "${statement.words[0]}" in its transaction`, 'Remove that statement');
      }
      // In a file, it would swallow the statements that follow.
      if (statement.isUnclosed || splitStatements(`${ended(statement)}\nselect 1`, syntax).length !== 2) {
        throw unscriptable(name, 'it has a quote, bracket or comment that does not end', 'Close it');
      }
    }
    return statements;
  }
}
