import type { ReactNode } from 'react';
import type { FishRow } from '../../../shared/ocean-service.ts';
import type { Draft, OceanViewModel } from '../../../shared/view-model.ts';
import { Dialog, Problem } from './parts.tsx';

export function EditDialog({ ocean, draft }: { ocean: OceanViewModel; draft: Draft }): ReactNode {
  return (
    <Dialog title="Edit fish" onSubmit={() => void ocean.saveDraft()} onCancel={() => ocean.cancelEditing()}>
      <label>
        Name
        <input value={draft.name} onChange={(event) => ocean.changeDraft({ name: event.target.value })} />
      </label>
      <label>
        Length in metres
        <input value={draft.length} onChange={(event) => ocean.changeDraft({ length: event.target.value })} />
      </label>
      <Problem text={draft.problem} />
      <div className="buttons">
        <button type="button" onClick={() => ocean.cancelEditing()}>
          Cancel
        </button>
        <button className="primary">Save</button>
      </div>
    </Dialog>
  );
}

interface DeleteProps {
  fish: FishRow;
  onDelete: () => void;
  onCancel: () => void;
}

export function DeleteDialog({ fish, onDelete, onCancel }: DeleteProps): ReactNode {
  return (
    <Dialog title={`Delete ${fish.name}?`} onSubmit={onDelete} onCancel={onCancel}>
      <p>It goes for everyone who uses this database, and cannot be brought back.</p>
      <div className="buttons">
        <button type="button" onClick={onCancel}>
          Cancel
        </button>
        <button className="danger">Delete</button>
      </div>
    </Dialog>
  );
}
