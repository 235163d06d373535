import { command } from '../../sql/facts.ts';
import type { TransactionDialect } from '../transaction-dialect.ts';

export const transactions: TransactionDialect = {
  async begin(connection, { isolationLevel, readOnly }) {
    // What was not asked for is left to the server's and the role's defaults.
    const modes = `${isolationLevel ? ` isolation level ${isolationLevel}` : ''}${readOnly ? ' read only' : ''}`;
    await connection.run(`begin${modes}`, [], { facts: command('begin') });
    return true;
  },
  retryable: ['SERIALIZATION_FAILURE', 'DEADLOCK'],
  // Postgres undoes this when the savepoint ends, whether it is released or rolled back.
  forbidWrites: 'set transaction read only',
};
