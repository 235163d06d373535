import { command } from '../../sql/facts.ts';
import type { TransactionDialect } from '../transaction-dialect.ts';
import { classify } from './classify.ts';

const BEGIN = { facts: command('begin') };

export const transactions: TransactionDialect = {
  async begin(connection, { readOnly, isolationLevel }) {
    if (!readOnly) {
      // A deferred transaction that has read cannot wait for the write lock: it fails at its first write.
      await connection.run('begin immediate', [], BEGIN).catch((error: unknown) => {
        // On a read-only database, as on Postgres, a transaction may read and fails only when it writes.
        if (classify(error).code !== 'READ_ONLY') throw error;
        return connection.run('begin', [], BEGIN);
      });
      return true;
    }
    // At the weaker levels Postgres shows each statement the latest commits, which SQLite does only with no transaction.
    if (isolationLevel !== 'repeatable read' && isolationLevel !== 'serializable') return false;
    await connection.run('begin', [], BEGIN);
    return true;
  },
  retryable: ['SERIALIZATION_FAILURE', 'LOCK_TIMEOUT'],
  forbidWrites: 'pragma query_only = on',
  allowWrites: 'pragma query_only = off',
};
