// The runtime must hook itself in before react-dom loads, so this file is each React test's first import.
import refresh from 'react-refresh/runtime';
import { defineEntity, p } from 'brackish';
import { open } from 'brackish/node';
import { Window } from 'happy-dom';
import { afterEach, beforeEach, expect, vi } from 'vitest';
import { migratedModel } from '../support/spec.ts';

// Only what React needs of a browser: a whole DOM environment would replace globals that the real drivers use.
const window = new Window();
Object.assign(globalThis, { window, document: window.document });
refresh.injectIntoGlobalHook(globalThis);
const { createElement, StrictMode } = await import('react');
const { createRoot } = await import('react-dom/client');
const { flushSync } = await import('react-dom');

export { refresh };

export const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary(), name: p.string() } });
export const newModel = () => migratedModel({ entities: [Fish] });
export const addFish = (db, name) => db.transaction((em) => em.create(Fish, { name }));

let cleanUps = [];
beforeEach(() => void vi.spyOn(console, 'error'));
afterEach(async () => {
  for (const cleanUp of cleanUps.toReversed()) await cleanUp();
  cleanUps = [];
  const complaints = vi.mocked(console.error).mock.calls;
  vi.restoreAllMocks();
  expect(complaints).toEqual([]);
});

export const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

/** The real `open`, with a record of what it opened and closed. */
export function recordedOpen(before = async () => {}) {
  const record = {
    events: [],
    databases: [],
    async open(...given) {
      record.events.push('open');
      await before();
      const db = await open(...given);
      const close = db.close.bind(db);
      db.close = () => close().then(() => void record.events.push('closed'));
      record.databases.push(db);
      cleanUps.unshift(close);
      return db;
    },
  };
  return record;
}

/** Renders under StrictMode, with React's own scheduling and no `act`, so that effects run when they do in an app. */
export function mount(element) {
  const container = window.document.createElement('div');
  const errors = [];
  const root = createRoot(container, { onUncaughtError: (error) => errors.push(error) });
  const view = {
    errors,
    text: () => container.textContent,
    shows: (text) => until(() => expect(container.textContent).toBe(text)),
    render: (next) => flushSync(() => root.render(createElement(StrictMode, null, next))),
    renderLater: (next) => root.render(createElement(StrictMode, null, next)),
  };
  cleanUps.push(() => root.unmount());
  view.render(element);
  return view;
}
