import {
  createElement,
  useEffect,
  useInsertionEffect,
  useMemo,
  useRef,
  useSyncExternalStore,
  type ReactNode,
} from 'react';
import type { ConnectionString } from '../../connection-string/index.ts';
import type { Database, OpenOptions } from '../../database/database.ts';
import { BrackishError } from '../../errors.ts';
import type { Model } from '../../mapping/mapping.ts';
import type { MigrationProgress } from '../../migrations/index.ts';
import { DatabaseContext } from './context.ts';
import { Session, type OpeningState } from './session.ts';

export interface DatabaseProviderProps<Connection extends string | ConnectionString, Options extends OpenOptions> {
  /** The `open` of `brackish/expo`, `brackish/op-sqlite` or `brackish/node`, or a function of yours that calls one. */
  open: (model: Model, connection: Connection, options?: Options) => Promise<Database>;
  /** Another model closes the database and opens it again, so define it outside of any component. */
  model: Model;
  /** Compared by value. Another connection closes the database and opens that one. */
  connection: NoInfer<Connection>;
  /** Read at each opening. A change to them, or to `open`, opens nothing again. */
  options?: NoInfer<Options> | undefined;
  /** What to show until the database is open. Without it, nothing shows, and a failure goes to the error boundary. */
  fallback?: ((state: OpeningState) => ReactNode) | undefined;
  children?: ReactNode;
}

/**
 * Opens and migrates a database, shows its children once that is done, and closes it when it unmounts.
 *
 * @example
 * ```tsx
 * <DatabaseProvider open={open} model={model} connection="ocean.db" fallback={(state) => <Splash state={state} />}>
 *   <FishList />
 * </DatabaseProvider>
 * ```
 */
export function DatabaseProvider<Connection extends string | ConnectionString, Options extends OpenOptions>(
  props: DatabaseProviderProps<Connection, Options>,
): ReactNode {
  const { model, connection, fallback, children } = props;
  if (typeof props.open !== 'function' || (fallback !== undefined && typeof fallback !== 'function')) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      'The `open` and `fallback` of a DatabaseProvider are functions: <DatabaseProvider open={open} fallback={(state) => …}>.',
    );
  }
  const latest = useRef(props);
  useInsertionEffect(() => {
    latest.current = props;
  });

  const target = identityOf(connection);
  const session = useMemo(
    () =>
      new Session(target, (onProgress) => {
        const { open, options } = latest.current;
        const onMigrationProgress = (progress: MigrationProgress): void => {
          onProgress(progress);
          return options?.onMigrationProgress?.(progress);
        };
        return open(model, connection, { ...options, onMigrationProgress } as Options);
      }),
    [model, target],
  );

  // Two holds. React ends an insertion effect only for good, never for StrictMode or a hidden <Activity>. It ends the
  // plain effect later, together with those of the children.
  useInsertionEffect(() => session.hold(), [session]);
  useEffect(() => {
    session.start();
    return session.hold();
  }, [session]);

  const state = useSyncExternalStore(session.subscribe, session.getState, session.getState);
  if (state.status === 'open') return createElement(DatabaseContext, { value: state.db }, children);
  if (fallback) return fallback(state);
  if (state.status === 'failed') throw state.error;
  return null;
}

/** What is neither text nor a connection string is left for `open` to refuse. */
function identityOf(connection: string | ConnectionString): unknown {
  return typeof connection === 'object' && typeof connection?.construct === 'function'
    ? connection.construct()
    : connection;
}
