// `em.map` and `em.getKysely` hand MikroORM values as the engine stores them, which the codecs have not seen.
import type { EntityMetadata } from '@mikro-orm/core';
import { MikroKyselyPlugin, type GetKyselyOptions, type SqlEntityManager } from '@mikro-orm/sql';
import type { Mapping } from '../mapping/mapping.ts';
import type { Row } from '../providers/pool.ts';
import type { Value } from '../values/column-type.ts';
import type { PortableDriver } from './driver.ts';

/** A row of raw SQL with its documents and decimals as a query would give them. A value that is so already is kept. */
export function readRawRow(mapping: Mapping, meta: EntityMetadata, given: Row): Row {
  const { byColumn } = mapping.fieldsOf(meta);
  const row = { ...given };
  for (const [column, value] of Object.entries(row)) {
    const { type, storage } = byColumn.get(column) ?? {};
    if (!storage?.read) continue;
    if (type?.kind === 'decimal' && typeof value === 'number') row[column] = storage.read(value);
    if (type?.kind !== 'json' || typeof value !== 'string') continue;
    try {
      row[column] = storage.read(value);
    } catch {
      // A document that is a string, and was parsed before.
    }
  }
  return row;
}

/** MikroORM's plugin, whose `convertValues` then writes arrays and reads documents in the provider's form. */
export function kyselyPlugin(
  em: SqlEntityManager,
  driver: PortableDriver,
  options: GetKyselyOptions,
): MikroKyselyPlugin {
  const { provider } = driver.mapping;
  const own = driver.getPlatform();
  const arrays = provider.storage({ kind: 'array', of: { kind: 'text' } });
  const platform = overriding(own, {
    marshallArray: (values: string[]) => arrays.store(JSON.parse(own.marshallArray(values)) as Value) as string,
    convertsJsonAutomatically: () => !provider.storage({ kind: 'json' }).read,
  });
  const getDriver = (): never => overriding(driver, { getPlatform: () => platform }) as never;
  return new MikroKyselyPlugin(overriding(em, { getDriver }), options);
}

/** Its other methods still run on the object itself, which alone has the private fields. */
function overriding<T extends object>(object: T, methods: Partial<T>): T {
  return new Proxy(object, {
    get(_, name) {
      const member: unknown = Reflect.get(Object.hasOwn(methods, name) ? methods : object, name);
      return typeof member === 'function' ? (member.bind(object) as unknown) : member;
    },
  });
}
