// What Brackish uses of `expo-sqlite`; tsconfig.json points the name here. The package's own types bring in React
// Native's globals, which clash with Node's.

export interface SQLiteExecuteAsyncResult extends AsyncIterableIterator<unknown[]> {
  readonly changes: number;
  getAllAsync(): Promise<unknown[][]>;
}

export interface SQLiteStatement {
  executeForRawResultAsync(values: (string | number | Uint8Array | null)[]): Promise<SQLiteExecuteAsyncResult>;
  executeAsync<Row>(
    values: (string | number | Uint8Array | null)[],
  ): Promise<{ readonly changes: number; getAllAsync(): Promise<Row[]> }>;
  getColumnNamesAsync(): Promise<string[]>;
  finalizeAsync(): Promise<void>;
}

export interface SQLiteDatabase {
  prepareAsync(sql: string): Promise<SQLiteStatement>;
  closeAsync(): Promise<void>;
}

export const defaultDatabaseDirectory: unknown;

export function openDatabaseAsync(
  name: string,
  options: { useNewConnection: boolean },
  directory: string,
): Promise<SQLiteDatabase>;

export function deleteDatabaseAsync(name: string, directory: string): Promise<void>;

export function importDatabaseFromAssetAsync(
  name: string,
  source: { assetId: number },
  directory: string,
): Promise<void>;
