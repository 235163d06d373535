import type { Configuration, ConnectionType } from '@mikro-orm/core';
import type { RunOptions } from '../execution/executor.ts';

/** Whether a query that only reads may go to a replica. */
export function readOf(config: Configuration, asked: ConnectionType | undefined): RunOptions['read'] {
  const mayLag = asked ? asked !== 'write' : config.get('preferReadReplicas');
  return mayLag ? 'lagging' : 'current';
}
