import type { Migration } from '@mikro-orm/migrations';

/**
 * One migration, as `migrations/<provider>/index.ts` lists them, oldest first.
 *
 * @example
 * ```ts
 * import { Migration } from '@mikro-orm/migrations';
 *
 * class TrimNames extends Migration {
 *   override up(): void {
 *     this.addSql('update fish set name = trim(name)');
 *   }
 * }
 * const migrations: MigrationEntry[] = [{ name: '20261220010203_trim_names', class: TrimNames }];
 * ```
 */
export interface MigrationEntry {
  /** What the history table knows it by. It may never change once a database has applied it. */
  readonly name: string;
  readonly class: {
    new (...parameters: ConstructorParameters<typeof Migration>): Migration;
    /** Written by `migration:squash`: the names of the earlier migrations that this one stands for too. */
    readonly replaces?: readonly string[];
  };
}
