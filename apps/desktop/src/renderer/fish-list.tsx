import { useEffect, useRef, useState, useSyncExternalStore, type ReactNode } from 'react';
import type { FishRow } from '../../../shared/ocean-service.ts';
import { formatLength, OceanViewModel, type OceanState } from '../../../shared/view-model.ts';
import { service } from './bridge.ts';
import { DeleteDialog, EditDialog } from './dialogs.tsx';
import { Notice } from './parts.tsx';

/** The length at which a fish's bar is full. */
const FULL_BAR = 12;

export function FishList(): ReactNode {
  const [ocean] = useState(() => new OceanViewModel(service));
  const state = useSyncExternalStore(ocean.subscribe, ocean.getState);
  const [doomed, setDoomed] = useState<FishRow>();
  const search = useRef<HTMLInputElement>(null);

  useEffect(() => {
    function onKey(event: KeyboardEvent): void {
      if (document.querySelector('dialog')) return;
      const key = event.ctrlKey || event.metaKey ? `Mod+${event.key}` : event.key;
      if (key === 'Mod+f') search.current?.select();
      else if (key === 'Mod+n') void ocean.addRandomFish();
      else if (key === 'PageDown') ocean.goToPage(ocean.getState().page + 1);
      else if (key === 'PageUp') ocean.goToPage(ocean.getState().page - 1);
      else return;
      event.preventDefault();
    }
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, [ocean]);

  function remove({ id }: FishRow): void {
    setDoomed(undefined);
    // The button that had the focus goes with its row.
    void ocean.deleteFish(id).then(() => search.current?.focus());
  }

  return (
    <>
      <div className="toolbar">
        <input
          ref={search}
          type="search"
          aria-label="Search by name"
          placeholder="Search by name"
          value={state.search}
          onChange={(event) => ocean.setSearch(event.target.value)}
          autoFocus
        />
        <button className="primary" onClick={() => void ocean.addRandomFish()}>
          Add random fish
        </button>
      </div>
      {state.error !== undefined && state.status !== 'failed' && (
        <p className="problem" role="alert">
          {state.error} <button onClick={() => ocean.dismissError()}>Dismiss</button>
        </p>
      )}
      {state.status === 'ready' ? (
        <Page ocean={ocean} state={state} onDelete={setDoomed} />
      ) : (
        <NoPage ocean={ocean} state={state} />
      )}
      {state.draft && <EditDialog ocean={ocean} draft={state.draft} />}
      {doomed && <DeleteDialog fish={doomed} onDelete={() => remove(doomed)} onCancel={() => setDoomed(undefined)} />}
    </>
  );
}

interface Props {
  ocean: OceanViewModel;
  state: OceanState;
}

function Page({ ocean, state, onDelete }: Props & { onDelete: (fish: FishRow) => void }): ReactNode {
  const { fish, total, page, pages } = state;
  // `aria-disabled`, since a disabled button would drop the focus at the last page.
  const turn = (label: string, to: number): ReactNode => (
    <button aria-disabled={to === page || to < 1 || to > pages} onClick={() => ocean.goToPage(to)}>
      {label}
    </button>
  );
  return (
    <>
      <div className="card list">
        <table>
          <thead>
            <tr>
              <th>Name</th>
              <th className="length">Length</th>
              <th className="bar" aria-hidden="true" />
              <th className="actions" aria-label="Actions" />
            </tr>
          </thead>
          <tbody>
            {fish.map((row) => (
              <tr key={row.id}>
                <td title={row.name}>{row.name}</td>
                <td className="length">{formatLength(row.length)}</td>
                <td className="bar" aria-hidden="true">
                  <span style={{ width: `${Math.min(1, row.length / FULL_BAR) * 100}%` }} />
                </td>
                <td className="actions">
                  <button aria-label={`Edit ${row.name}`} onClick={() => ocean.startEditing(row)}>
                    Edit
                  </button>
                  <button aria-label={`Delete ${row.name}`} onClick={() => onDelete(row)}>
                    Delete
                  </button>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <nav className="buttons" aria-label="Pages">
        <p role="status">
          {total.toLocaleString()} fish · page {page.toLocaleString()} of {pages.toLocaleString()}
        </p>
        {turn('First', 1)}
        {turn('Previous', page - 1)}
        {turn('Next', page + 1)}
        {turn('Last', pages)}
      </nav>
    </>
  );
}

function NoPage({ ocean, state: { status, search, error } }: Props): ReactNode {
  if (status === 'loading') return <Notice kind="busy" title="Loading…" />;
  if (status === 'failed') {
    return (
      <Notice kind="error" title="Could not load the fish" text={error}>
        <button onClick={() => ocean.retry()}>Try again</button>
      </Notice>
    );
  }
  if (search.trim() === '') return <Notice kind="empty" title="No fish yet" text="Add a random fish to begin." />;
  return (
    <Notice kind="empty" title="No fish match" text={`No name has “${search.trim()}” in it.`}>
      <button onClick={() => ocean.setSearch('')}>Clear search</button>
    </Notice>
  );
}
