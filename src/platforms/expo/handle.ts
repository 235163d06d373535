import type { SQLiteDatabase, SQLiteStatement } from 'expo-sqlite';
import type { Bindable, Cursor, Handle, RawResult } from '../mobile/driver.ts';

/** An `expo-sqlite` connection. Executing takes a statement's first step, and reading takes the rest. */
export class ExpoHandle implements Handle {
  readonly #database: SQLiteDatabase;

  constructor(database: SQLiteDatabase) {
    this.#database = database;
  }

  async run(sql: string, values: Bindable[]): Promise<RawResult> {
    const statement = await this.#database.prepareAsync(sql);
    try {
      const result = await statement.executeForRawResultAsync(values);
      const rows: unknown[][] = await result.getAllAsync();
      return { columns: await statement.getColumnNamesAsync(), rows, changes: result.changes };
    } finally {
      await finalize(statement);
    }
  }

  async openCursor(sql: string, values: Bindable[]): Promise<Cursor> {
    const statement = await this.#database.prepareAsync(sql);
    try {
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
      throw error;
    }
  }

  close(): Promise<void> {
    return this.#database.closeAsync();
  }
}

/** Finalizing always frees the statement. It fails only to repeat a step's error, on the web without its words. */
function finalize(statement: SQLiteStatement): Promise<void> {
  return statement.finalizeAsync().catch(() => undefined);
}
