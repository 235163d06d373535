import type { EntityMetadata } from '@mikro-orm/core';
import { Kysely, type CompiledQuery } from 'kysely';
import { BrackishError } from '../../errors.ts';
import { asStatementOf } from '../../execution/executor.ts';
import { kyselyDialect, type Handling } from '../../orm/kysely-dialect.ts';
import type { Row } from '../../providers/pool.ts';
import { withNumbers, type SqlContext } from './context.ts';
import { readCell } from './kysely-documents.ts';
import { ModelTransformer } from './kysely-transformer.ts';

/** Kysely over some of a model's entities, under the names that they are given by. */
export function modelKysely(context: SqlContext, entities: Readonly<Record<string, unknown>>): Kysely<never> {
  const invalid = (): never => {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      'em.kysely takes the model’s entities by name, as in em.kysely({ Fish, Habitat }).',
    );
  };
  if (typeof entities !== 'object' || Array.isArray(entities)) invalid();
  const metas = new Map<string, EntityMetadata>(
    Object.entries(entities).map(([name, entity]) => [name, context.metaOf(entity) ?? invalid()]),
  );
  const [{ mapping }, platform] = [context.driver, context.driver.getPlatform()];
  const { provider } = mapping;
  const handlings = new WeakMap<CompiledQuery, Handling>();

  return new Kysely({
    dialect: {
      ...kyselyDialect(
        provider,
        () => context.executor(),
        context.signal,
        (query) => handlings.get(query),
      ),
      // Here and not in a plugin, which Kysely would also run on each subquery by itself.
      createQueryCompiler: () => ({
        compileQuery(node, id) {
          const transformer = new ModelTransformer(mapping, platform, metas, node);
          const query = provider.kysely.createQueryCompiler().compileQuery(
            asStatementOf(context.executor(), () => transformer.transformNode(node)),
            id,
          );
          const fields = new Map(
            Array.from(transformer.outputs).flatMap(([name, { field }]) =>
              field && node.kind !== 'RawNode' ? [[name, field] as const] : [],
            ),
          );
          const decode = (row: Row): Row => {
            for (const [name, field] of fields) {
              const stored = row[name];
              if (stored !== null && stored !== undefined) row[name] = readCell(field, stored, platform);
            }
            return row;
          };
          handlings.set(query, {
            before: transformer.before,
            facts: transformer.facts,
            read: (result) => withNumbers(result, fields).map(decode),
          });
          return query;
        },
      }),
    },
  });
}
