import { useId, useLayoutEffect, useRef, type ReactNode } from 'react';

export function FishIcon(): ReactNode {
  return (
    <svg className="fish" viewBox="0 0 32 20" aria-hidden="true">
      <path
        fillRule="evenodd"
        d="M1 3l8 5c3-4 7-6 11-6 5 0 9 4 11 8-2 4-6 8-11 8-4 0-8-2-11-6l-8 5 2-7zM24 7a1.5 1.5 0 100 3 1.5 1.5 0 000-3z"
      />
    </svg>
  );
}

interface NoticeProps {
  kind: 'busy' | 'empty' | 'error';
  title: string;
  text?: string | undefined;
  children?: ReactNode;
}

/** Stands in the place of the list. */
export function Notice({ kind, title, text, children }: NoticeProps): ReactNode {
  return (
    <section className={`card notice ${kind}`} role={kind === 'error' ? 'alert' : 'status'}>
      <FishIcon />
      <h2>{title}</h2>
      {text && <p>{text}</p>}
      {children}
    </section>
  );
}

interface DialogProps {
  title: string;
  onSubmit: () => void;
  onCancel: () => void;
  children: ReactNode;
}

/** The browser's own modal dialog, which keeps the focus inside and gives it back. */
export function Dialog({ title, onSubmit, onCancel, children }: DialogProps): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={ref} className="card" aria-labelledby={id} onCancel={onCancel}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          onSubmit();
        }}
      >
        <h2 id={id}>{title}</h2>
        {children}
      </form>
    </dialog>
  );
}

export function Problem({ text }: { text: string | undefined }): ReactNode {
  return (
    text && (
      <p className="problem" role="alert">
        {text}
      </p>
    )
  );
}
