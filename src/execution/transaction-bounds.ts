// The SQL with which a transaction or a savepoint begins and ends.
import { isBrackishError } from '../errors.ts';
import type { TransactionDialect } from '../providers/transaction-dialect.ts';
import { command, type Facts } from '../sql/facts.ts';
import { cancellable } from './cancellation.ts';
import type { ChangeFeed } from './change-feed.ts';
import type { Transaction, TransactionSettings } from './executor.ts';
import type { HeldConnection } from './held-connection.ts';

/** What a transaction needs of the database around it. */
export interface TransactionHost {
  dialect: TransactionDialect;
  changes: ChangeFeed;
  lockTimeoutMs: number;
  keepsStatements: boolean;
  /** The outermost transactions that have not ended. */
  open: Set<Transaction & { interrupt(reason: Error): void }>;
  factsOf: (sql: string) => Facts;
  translate: (error: unknown) => Error;
}

export interface Command {
  sql: string;
  facts: Facts;
}

export interface Ending {
  commit: Command | undefined;
  rollback: Command | undefined;
  /** Called once, when the transaction has ended. `isClean` is false if the connection may still be inside it. */
  done: (isClean: boolean) => void;
}

const COMMIT = commandOf('commit', ['commit']);
const ROLLBACK = commandOf('rollback', ['rollback']);

export async function beginTransaction(
  host: TransactionHost,
  held: HeldConnection,
  settings: TransactionSettings,
  done: Ending['done'],
): Promise<Ending> {
  const { connection } = held;
  try {
    const isStarted = await held.inTurn(() =>
      cancellable(connection, settings.signal, () => host.dialect.begin(connection, settings)),
    );
    return isStarted ? { commit: COMMIT, rollback: ROLLBACK, done } : { commit: undefined, rollback: undefined, done };
  } catch (cause) {
    const error = host.translate(cause);
    done(isBrackishError(error, 'LOCK_TIMEOUT') || isBrackishError(error, 'READ_ONLY'));
    throw error;
  }
}

/** `forbidsWrites` is for a read-only savepoint in a transaction that can write. */
export function savepointCommands(
  { forbidWrites, allowWrites }: TransactionDialect,
  depth: number,
  forbidsWrites: boolean,
): Record<'begin' | 'commit' | 'rollback', Command> {
  const name = `savepoint brackish_${depth}`;
  const release = [`release ${name}`, ...(forbidsWrites && allowWrites ? [allowWrites] : [])];
  return {
    begin: commandOf('savepoint', forbidsWrites ? [name, forbidWrites] : [name]),
    commit: commandOf('release', release),
    rollback: commandOf('rollback', [`rollback to ${name}`, ...release]),
  };
}

function commandOf(verb: string, parts: string[]): Command {
  return { sql: parts.join('; '), facts: { ...command(verb), parts: parts.length > 1 ? parts : undefined } };
}
