/** Makes and deletes the test databases of one provider. A database is named by its connection string. */
export interface Store {
  /** A new database: a copy of `template`, which must be closed, or else an empty one. */
  create(template: string | undefined): Promise<string>;
  /** Deletes a database, even one that is still open. */
  remove(database: string): Promise<void>;
  close(): Promise<void>;
}
