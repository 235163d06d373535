export { withDatabase, type Access } from './open.ts';
export {
  configuredConnections,
  resolveConnection,
  resolveOptionalConnection,
  type ConnectionOptions,
  type ResolvedConnection,
} from './resolve.ts';
