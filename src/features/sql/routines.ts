import { BrackishError } from '../../errors.ts';
import { inTransaction, type Executor } from '../../execution/executor.ts';
import { parameterOf, routinesOf } from '../../execution/parameters.ts';
import type { Row } from '../../providers/pool.ts';
import { withNumbers, type SqlContext } from './context.ts';

/** A routine's arguments, in order or by name. */
export type RoutineArguments = readonly unknown[] | Readonly<Record<string, unknown>>;

export async function callFunction(
  context: SqlContext,
  name: string,
  args: RoutineArguments,
  on = context.executor(),
): Promise<Row[]> {
  routinesOf(context.driver.mapping.provider, 'A stored function');
  return call(context, on, 'select * from', name, args);
}

export async function callProcedure(context: SqlContext, name: string, args: RoutineArguments): Promise<Row> {
  const { outParameters } = routinesOf(context.driver.mapping.provider, 'A procedure');
  const executor = context.executor();
  let all = args;
  if (!Array.isArray(args)) {
    // A call has to mention its OUT parameters too.
    const [own, schema = null] = partsOf(name).reverse();
    const { rows } = await executor.run(outParameters, [schema, own ?? null], { signal: context.signal });
    all = { ...Object.fromEntries(rows.map((row) => [String(row.name), null])), ...(args as Row) };
  }
  return (await call(context, executor, 'call', name, all))[0] ?? {};
}

export async function callCursors(context: SqlContext, name: string, args: RoutineArguments): Promise<Row[][]> {
  const { provider } = context.driver.mapping;
  routinesOf(provider, 'A refcursor');
  // A cursor lasts as long as its transaction.
  const read = async (transaction: Executor): Promise<Row[][]> => {
    const sets: Row[][] = [];
    for (const cursor of (await callFunction(context, name, args, transaction)).flatMap((row) => Object.values(row))) {
      if (cursor !== null && typeof cursor !== 'string') {
        throw new BrackishError('QUERY_INVALID', `${name} returns more than refcursors. Use em.callFunction.`);
      }
      sets.push(cursor === null ? [] : withNumbers(await transaction.run(`fetch all from ${provider.quote(cursor)}`)));
      if (cursor !== null) await transaction.run(`close ${provider.quote(cursor)}`);
    }
    return sets;
  };
  return inTransaction(context.executor(), read, { signal: context.signal });
}

async function call(
  context: SqlContext,
  on: Executor,
  verb: string,
  name: string,
  args: RoutineArguments,
): Promise<Row[]> {
  const { provider } = context.driver.mapping;
  if (typeof args !== 'object' || (args as unknown) === null)
    throw new BrackishError('INVALID_ARGUMENT', 'A routine’s arguments are an array or an object.');
  const entries = Object.entries(args);
  const list = entries.map(
    ([key], at) => `${Array.isArray(args) ? '' : `${provider.quote(key)} => `}${provider.queries.placeholder(at + 1)}`,
  );
  const sql = `${verb} ${partsOf(name)
    .map((part) => provider.quote(part))
    .join('.')}(${list.join(', ')})`;
  return withNumbers(
    await on.run(
      sql,
      entries.map(([, value]) => parameterOf(provider, value)),
      { signal: context.signal },
    ),
  );
}

function partsOf(name: unknown): string[] {
  if (typeof name === 'string' && /^[^.\0]+(\.[^.\0]+)?$/.test(name)) return name.split('.');
  throw new BrackishError('INVALID_ARGUMENT', "A routine is named as 'name' or 'schema.name'.");
}
