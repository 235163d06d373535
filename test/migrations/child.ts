// A process that migrates when told to. It kills itself before its nth statement, counted from the first migration's
// start, and otherwise reports what it ran.
import { once } from 'node:events';
import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { migrate, scenario } from './support.ts';

const [provider = '', url = '', length, killAt] = process.argv.slice(2);
const ran: string[] = [];
let statements = 0;
let commit = 0;

function countCalls(target: object, method: string): void {
  const original = Reflect.get(target, method) as (...parameters: unknown[]) => unknown;
  Reflect.set(target, method, function (this: unknown, ...parameters: unknown[]) {
    if (ran.length > 0 && ++statements === Number(killAt)) process.kill(process.pid, 'SIGKILL');
    const [query] = parameters as (string | { text?: string })[];
    if (/^commit\b/.test(typeof query === 'string' ? query : (query?.text ?? ''))) commit = statements;
    return original.apply(this, parameters);
  });
}
countCalls(Sqlite.prototype as object, 'prepare');
countCalls(pg.Client.prototype, 'query');

process.send?.('ready');
await once(process, 'message');
await migrate(url, scenario(provider, Number(length)), {
  onMigrationProgress(progress) {
    if (progress.type === 'start') ran.push(progress.migration);
  },
});
console.log(JSON.stringify({ ran, statements, commit }));
process.disconnect();
