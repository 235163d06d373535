import { defaultDatabaseDirectory, type SQLiteDatabase, type SQLiteStatement } from 'expo-sqlite';
import type { Row } from '../../providers/pool.ts';
import type { NamedResult, NamingHandle } from '../mobile/client.ts';
import type { Bindable, Cursor, RawResult } from '../mobile/driver.ts';
import { explained, FTS5, type MissingFeature } from '../mobile/missing-features.ts';

const LEFT_OUT: readonly MissingFeature[] = [
  [FTS5, "expo-sqlite has no FTS5 in its web build, or where its config plugin's enableFTS is false."],
];

/** An `expo-sqlite` connection. Executing takes a statement's first step, and reading takes the rest. */
export class ExpoHandle implements NamingHandle {
  readonly #database: SQLiteDatabase;

  constructor(database: SQLiteDatabase) {
    this.#database = database;
  }

  run(sql: string, values: Bindable[]): Promise<RawResult> {
    return this.#using(sql, async (statement) => {
      const result = await statement.executeForRawResultAsync(values);
      const rows: unknown[][] = await result.getAllAsync();
      return { columns: await statement.getColumnNamesAsync(), rows, changes: result.changes };
    });
  }

  /** `expo-sqlite` fetches the names of the columns in any case, and hands them on only as the keys of its rows. */
  runNamed(sql: string, values: Bindable[]): Promise<NamedResult> {
    return this.#using(sql, async (statement) => {
      const result = await statement.executeAsync<Row>(values);
      const rows = await result.getAllAsync();
      // The web build gives a large integer as a bigint.
      if (defaultDatabaseDirectory === '.') {
        for (const row of rows)
          for (const name in row) if (typeof row[name] === 'bigint') row[name] = Number(row[name]);
      }
      return { rows, changes: result.changes };
    });
  }

  async openCursor(sql: string, values: Bindable[]): Promise<Cursor> {
    let statement: SQLiteStatement | undefined;
    try {
      statement = await this.#database.prepareAsync(sql);
      const rows = await statement.executeForRawResultAsync(values);
      return {
        columns: await statement.getColumnNamesAsync(),
        async next() {
          const row = await rows.next();
          return row.done ? undefined : row.value;
        },
        close: () => finalize(statement),
      };
    } catch (error) {
      await finalize(statement);
      throw explained(error, LEFT_OUT);
    }
  }

  close(): Promise<void> {
    return this.#database.closeAsync();
  }

  async #using<T>(sql: string, work: (statement: SQLiteStatement) => Promise<T>): Promise<T> {
    let statement: SQLiteStatement | undefined;
    try {
      return await work((statement = await this.#database.prepareAsync(sql)));
    } catch (error) {
      throw explained(error, LEFT_OUT);
    } finally {
      await finalize(statement);
    }
  }
}

/** Finalizing always frees the statement. It fails only to repeat a step's error, on the web without its words. */
async function finalize(statement: SQLiteStatement | undefined): Promise<void> {
  await statement?.finalizeAsync().catch(() => undefined);
}
