import { useEffect, useState, type ReactNode } from 'react';
import type { Status } from '../main/connection.ts';
import { calls, messageOf, watches } from './bridge.ts';
import { ConnectionForm } from './connection-form.tsx';
import { FishList } from './fish-list.tsx';
import { FishIcon, Notice } from './parts.tsx';

type Shown = Status | { phase: 'failed'; message: string };

const SOURCES = {
  environment: 'Live on PostgreSQL',
  stored: 'Live on PostgreSQL',
  unsaved: 'Live on PostgreSQL, connection not saved',
};

export function App(): ReactNode {
  const [status, setStatus] = useState<Shown>({ phase: 'connecting' });
  const [isChanging, setChanging] = useState(false);
  const fail = (error: unknown): void => setStatus({ phase: 'failed', message: messageOf(error) });
  useEffect(() => watches.status()(setStatus, fail), []);

  const change = <button onClick={() => setChanging(true)}>Change connection</button>;
  const showsForm = isChanging || status.phase === 'setup';

  function content(): ReactNode {
    if (showsForm) {
      return (
        <ConnectionForm
          progress={progressOf(status)}
          canCancel={status.phase !== 'setup'}
          onStart={() => setChanging(true)}
          onDone={() => setChanging(false)}
        />
      );
    }
    if (status.phase === 'ready') return <FishList key={status.serial} />;
    if (status.phase !== 'failed') return <Notice kind="busy" title={progressOf(status)} />;
    return (
      <Notice kind="error" title="Could not open the database" text={status.message}>
        <button className="primary" autoFocus onClick={() => void calls.retry().catch(fail)}>
          Try again
        </button>
      </Notice>
    );
  }

  return (
    <>
      <header>
        <FishIcon />
        <h1>Ocean</h1>
        {status.phase === 'ready' && <span className="source">{SOURCES[status.source]}</span>}
        {!showsForm && change}
      </header>
      <main>{content()}</main>
    </>
  );
}

function progressOf(status: Shown): string {
  if (status.phase === 'migrating') return `Upgrading the database, step ${status.number} of ${status.total}…`;
  return status.phase === 'waiting' ? 'Waiting for another copy to upgrade the database…' : 'Connecting…';
}
