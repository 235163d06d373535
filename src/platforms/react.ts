export { useDatabase } from './react/context.ts';
export { useLiveQuery, type LiveQuery } from './react/live-query.ts';
export { DatabaseProvider, type DatabaseProviderProps } from './react/provider.ts';
export type { OpeningState } from './react/session.ts';
