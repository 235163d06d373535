// What Brackish uses of `@op-engineering/op-sqlite`; tsconfig.json points the name here. The package's own types
// import without file extensions, which `nodenext` cannot follow.

export interface DB {
  executeRaw(
    sql: string,
    values: (string | number | Uint8Array | null)[],
  ): Promise<{ columnNames: string[]; rawRows: unknown[][]; rowsAffected: number }>;
  closeAsync(): Promise<void>;
  /** Closes it too. */
  delete(): void;
}

export function openAsync(options: {
  name: string;
  location: string;
  readOnly: boolean;
  failOnCreate: boolean;
  encryptionKey?: string;
}): Promise<DB>;

export function isLibsql(): boolean;
export function moveAssetsDatabase(options: { filename: string }): Promise<boolean>;

export function isSQLCipher(): boolean;
export function isTurso(): boolean;
