export { parseConnectionString, type ConnectionString } from './parse.ts';
export { PostgresConnectionString } from './postgres/connection-string.ts';
export type { PostgresConnectionFields, SslMode } from './postgres/fields.ts';
export { SqliteConnectionString } from './sqlite/connection-string.ts';
export type { SqliteConnectionFields } from './sqlite/fields.ts';
