export interface CopyOptions {
  /** Is called as each table begins and after each batch of its rows, and is awaited. If it throws, the copy is undone. */
  onProgress?: ((progress: CopyProgress) => unknown) | undefined;
}

/** How far a copy has come. Every table is copied, and then every table is read back. */
export interface CopyProgress {
  phase: 'copy' | 'verify';
  /** The entity's name, or `Owner.property` for a pivot table. */
  entity: string;
  /** The rows of this table that the phase has done. */
  rows: number;
  /** The rows that this table has. */
  total: number;
}

export interface CopyResult {
  /** The rows of all tables. */
  rows: number;
  /** The checksum is of the values, so it depends neither on the provider nor on the order of the rows. */
  tables: { entity: string; rows: number; checksum: string }[];
  /** What the source has and the model does not: a whole table, or one column of a table that was copied. */
  notCopied: { table: string; column?: string }[];
}
