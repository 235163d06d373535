import type { EntityName, RequiredEntityData } from '@mikro-orm/core';
import type { ColumnType } from 'kysely';
import type { PlainValue, StoredKey } from '../prepared/types.ts';

type EntityOf<Name> = Name extends { readonly '~entity': infer Entity }
  ? Entity
  : Name extends EntityName<infer Entity>
    ? Entity
    : never;

type Column<Entity, K extends keyof Entity, Value = PlainValue<Entity[K]>> = ColumnType<
  Value,
  K extends keyof RequiredEntityData<Entity>
    ? undefined extends RequiredEntityData<Entity>[K]
      ? Value | undefined
      : Value
    : Value | undefined,
  Value
>;

/** Kysely's view of some entities: a table for each, with a column for each property. */
export type KyselyTables<Entities> = {
  [Name in keyof Entities]: { [K in StoredKey<EntityOf<Entities[Name]>>]: Column<EntityOf<Entities[Name]>, K> };
};
