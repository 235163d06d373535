import type { OpeningState } from 'brackish/react';
import type { ReactNode } from 'react';
import { Notice } from './notice.tsx';

export function OpeningScreen({ state }: { state: OpeningState }): ReactNode {
  if (state.status === 'opening') return <Notice busy title="Opening Ocean…" />;
  if (state.status === 'failed')
    return <Notice title="Ocean could not open" detail={state.error.message} onRetry={state.retry} />;
  const { progress } = state;
  const step = 'number' in progress ? `Step ${progress.number} of ${progress.total}` : undefined;
  return <Notice busy title="Updating the database…" detail={step} />;
}
