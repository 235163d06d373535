import { useEffect, useState, type ReactNode } from 'react';
import type { Storage } from '../main/connection.ts';
import { calls, messageOf } from './bridge.ts';
import { Problem } from './parts.tsx';

interface Props {
  progress: string;
  canCancel: boolean;
  onStart: () => void;
  onDone: () => void;
}

export function ConnectionForm({ progress, canCancel, onStart, onDone }: Props): ReactNode {
  const [text, setText] = useState('');
  const [isShown, setShown] = useState(false);
  const [isBusy, setBusy] = useState(false);
  const [problem, setProblem] = useState<string>();
  const [storage, setStorage] = useState<Storage>();
  const fail = (error: unknown): void => setProblem(messageOf(error));
  useEffect(() => void calls.storage().then(setStorage, fail), []);

  function run(action: () => Promise<void>): void {
    if (isBusy) return;
    onStart();
    setBusy(true);
    setProblem(undefined);
    void action()
      .then(onDone, fail)
      .finally(() => setBusy(false));
  }

  async function forget(): Promise<void> {
    await calls.forget();
    setStorage(await calls.storage());
  }

  return (
    <form
      className="card setup"
      onSubmit={(event) => {
        event.preventDefault();
        run(() => calls.connect(text));
      }}
    >
      <h2>Connect to PostgreSQL</h2>
      <p>Ocean creates the database and its tables if they are missing.</p>
      <label>
        Connection string
        <input
          type={isShown ? 'text' : 'password'}
          value={text}
          onChange={(event) => setText(event.target.value)}
          placeholder="postgres://user:password@host/ocean"
          autoComplete="off"
          autoFocus
          required
        />
      </label>
      <label className="check">
        <input type="checkbox" checked={isShown} onChange={(event) => setShown(event.target.checked)} />
        Show it
      </label>
      {storage && (
        <p>
          {storage.canSave
            ? 'It is saved on this computer, encrypted by the system’s keychain.'
            : 'This computer has no keychain that Ocean can use, so it will not be saved. Set DATABASE_URL to skip this screen.'}
          {storage.isOverridden && ' DATABASE_URL is set, and comes first whenever Ocean starts.'}
        </p>
      )}
      <Problem text={problem} />
      <div className="buttons">
        <p role="status">{isBusy && progress}</p>
        {storage?.isFilled && !isBusy && (
          <button type="button" onClick={() => run(forget)}>
            Forget saved connection
          </button>
        )}
        {canCancel && !isBusy && (
          <button type="button" onClick={onDone}>
            Cancel
          </button>
        )}
        <button className="primary" aria-disabled={isBusy}>
          Connect
        </button>
      </div>
    </form>
  );
}
