import { useEffect, useMemo, useState, type DependencyList } from 'react';
import type { EntityManager } from '../../database/entity-manager-api.ts';
import { BrackishError } from '../../errors.ts';
import { useDatabase } from './context.ts';
import { toError } from './session.ts';

/** `data` always answers the current dependencies. `previous` is the last result that was shown, of whichever. */
export type LiveQuery<T> =
  | { status: 'loading'; data?: undefined; error?: undefined; previous: T | undefined }
  | { status: 'ready'; data: T; error?: undefined; previous?: undefined }
  | { status: 'failed'; data?: undefined; error: Error; previous: T | undefined };

/**
 * Gives the query's result, and renders again after each committed change to what it read. As with `useMemo`,
 * `dependencies` lists the values that the query uses. When one changes, the result is `loading` at once.
 *
 * @example
 * ```ts
 * const { data, error } = useLiveQuery((em) => em.find(Fish, { length: { $gte: shortest } }), [shortest]);
 * ```
 */
export function useLiveQuery<T>(
  query: (em: EntityManager) => T | Promise<T>,
  dependencies: DependencyList,
): LiveQuery<T> {
  if (typeof query !== 'function' || !Array.isArray(dependencies)) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      'Call useLiveQuery((em) => query, [the values that it uses]). Pass [] if it uses none.',
    );
  }
  const db = useDatabase();
  // Fast Refresh drops what is memoised, so an edited query is a new question too.
  const question = useMemo(() => ({ db, query }), [db, ...(dependencies as DependencyList)]);
  const [answer, setAnswer] = useState<{ question: object; result: LiveQuery<T> }>();

  useEffect(() => {
    const onResult = (data: T): void => setAnswer({ question, result: { status: 'ready', data } });
    const onError = (thrown: unknown): void =>
      setAnswer((last) => ({
        question,
        result: { status: 'failed', error: toError(thrown), previous: lastData(last?.result) },
      }));
    try {
      return question.db.watch(question.query, onResult, { onError });
    } catch (error) {
      onError(error);
      return undefined;
    }
  }, [question]);

  return useMemo(
    () => (answer?.question === question ? answer.result : { status: 'loading', previous: lastData(answer?.result) }),
    [answer, question],
  );
}

function lastData<T>(result: LiveQuery<T> | undefined): T | undefined {
  return result?.status === 'ready' ? result.data : result?.previous;
}
