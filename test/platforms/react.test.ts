import { addFish, Fish, mount, newModel, recordedOpen, until } from './react-support.ts';
import { parseConnectionString } from 'brackish';
import { DatabaseProvider, useDatabase, useLiveQuery } from 'brackish/react';
import { Activity, createElement as h, useEffect } from 'react';
import { describe, expect, it } from 'vitest';
import { providers } from '../support/providers.ts';
import { gate } from '../support/spec.ts';

const model = newModel();
const MEMORY = 'sqlite::memory:';

function Names({ like = '%', seen = [] }) {
  const result = useLiveQuery(
    async (em) => (await em.find(Fish, { name: { $like: like } }, { orderBy: { id: 'asc' } })).map(({ name }) => name),
    [like],
  );
  seen.push({ like, ...result });
  return result.status === 'ready' ? `[${result.data}]` : result.status;
}

const app = ({ open }, props = {}, child = h(Names)) =>
  h(DatabaseProvider, { open, model, connection: MEMORY, fallback: ({ status }) => status, ...props }, child);

describe.each(providers)('React on $name', ({ freshDatabase }) => {
  it('opens once under StrictMode, shows each commit, and closes on unmount', async () => {
    const record = recordedOpen();
    const view = mount(app(record, { connection: await freshDatabase() }));
    await view.shows('[]');
    await addFish(record.databases[0], 'Nemo');
    await view.shows('[Nemo]');
    expect(record.events).toEqual(['open']);
    view.render(null);
    await until(() => expect(record.events).toEqual(['open', 'closed']));
  });

  it('closes the database before it opens it for another model', async () => {
    const [record, connection] = [recordedOpen(), await freshDatabase()];
    const view = mount(app(record, { connection }));
    await view.shows('[]');
    await addFish(record.databases[0], 'Nemo');
    view.render(app(record, { connection, model: newModel() }));
    expect(view.text()).toBe('opening');
    await view.shows('[Nemo]');
    expect(record.events).toEqual(['open', 'closed', 'open']);
  });

  it('opens again for another connection, but not for an equal one, new options or a new function', async () => {
    const [record, first, second] = [recordedOpen(), await freshDatabase(), await freshDatabase()];
    const at = (text) =>
      app(
        { open: (...given) => record.open(...given) },
        { connection: parseConnectionString(text), options: { lockTimeoutMs: 9000 } },
      );
    const view = mount(at(first));
    await view.shows('[]');
    await addFish(record.databases[0], 'Nemo');
    await view.shows('[Nemo]');
    view.render(at(first));
    expect(view.text()).toBe('[Nemo]');
    view.render(at(second));
    await view.shows('[]');
    await until(() => expect(record.events.toSorted()).toEqual(['closed', 'open', 'open']));
  });
});

describe('DatabaseProvider', () => {
  it('tells its fallback and the options of a migration, and keeps its children through a later one', async () => {
    const [record, states, heard] = [recordedOpen(), [], []];
    const fallback = (state) => void states.push(state);
    const options = { onMigrationProgress: ({ type }) => heard.push(type) };
    const view = mount(app(record, { fallback, options, connection: await providers[0].freshDatabase() }));
    await view.shows('[]');
    expect(states[0]).toEqual({ status: 'opening' });
    expect(states).toContainEqual({ status: 'migrating', progress: expect.objectContaining({ number: 1, total: 1 }) });
    expect(heard).toEqual(['start', 'finish']);

    let report;
    const later = mount(app({ open: (...given) => ((report = given[2].onMigrationProgress), record.open(...given)) }));
    await later.shows('[]');
    report({ type: 'waiting' });
    await addFish(record.databases[1], 'Nemo');
    await later.shows('[Nemo]');
  });

  it('shows a failure, and retries once with the newest options however often it is asked', async () => {
    const record = recordedOpen();
    let failed;
    const fallback = (state) => (state.status === 'failed' ? (failed = state).error.code : state.status);
    const view = mount(app(record, { fallback, options: { lockTimeoutMs: -1 } }));
    await view.shows('INVALID_ARGUMENT');
    view.render(app(record, { fallback }));
    failed.retry();
    failed.retry();
    await view.shows('[]');
    expect(record.events).toEqual(['open', 'open']);
  });

  it('throws a failure to the error boundary when it has no fallback', async () => {
    const view = mount(app(recordedOpen(), { fallback: undefined, connection: 'nonsense://' }));
    await until(() => expect(view.errors).toMatchObject([{ code: 'CONNECTION_STRING_INVALID' }]));
  });

  it('closes a database that opens after the unmount, before the next provider opens it', async () => {
    const { open, opened } = gate();
    const record = recordedOpen(() => opened);
    const view = mount(app(record, { key: 1 }));
    await until(() => expect(record.events).toEqual(['open']));
    view.render(app(record, { key: 2 }));
    view.render(app(record, { key: 3 }));
    open();
    await view.shows('[]');
    expect(record.events).toEqual(['open', 'closed', 'open']);
  });

  it("is still open in its children's clean-ups", async () => {
    const record = recordedOpen();
    function Child() {
      const db = useDatabase();
      useEffect(() => () => void db.em(), [db]);
      return 'child';
    }
    const view = mount(app(record, {}, h(Child)));
    await view.shows('child');
    view.renderLater(null);
    await until(() => expect(record.events).toEqual(['open', 'closed']));
    expect(view.errors).toEqual([]);
  });

  it('stays open while an Activity hides it, catches up when shown, and closes if unmounted while hidden', async () => {
    const record = recordedOpen();
    const within = (mode) => h(Activity, { mode }, app(record));
    const view = mount(within('visible'));
    await view.shows('[]');
    view.render(within('hidden'));
    await addFish(record.databases[0], 'Nemo');
    view.render(within('visible'));
    await view.shows('[Nemo]');
    view.render(within('hidden'));
    view.render(null);
    await until(() => expect(record.events).toEqual(['open', 'closed']));
  });

  it.each([
    ['a hook outside of it', h(Names), /among the children/],
    ['no open', app({}), /are functions/],
    ['an element as its fallback', app({ open() {} }, { fallback: h('p') }), /are functions/],
    ['a live query without dependencies', h(() => useLiveQuery(() => 1)), /Pass \[\]/],
  ])('refuses %s', (_name, element, message) => {
    expect(mount(element).errors).toMatchObject([
      { code: 'INVALID_ARGUMENT', message: expect.stringMatching(message) },
    ]);
  });
});

describe('useLiveQuery', () => {
  it('never gives the result of other dependencies as its data', async () => {
    const [record, seen] = [recordedOpen(), []];
    const searching = (like) => app(record, {}, h(Names, { like, seen }));
    const view = mount(searching('N%'));
    await view.shows('[]');
    for (const name of ['Nemo', 'Dory']) await addFish(record.databases[0], name);
    await view.shows('[Nemo]');
    view.render(searching('D%'));
    expect(seen.at(-1)).toEqual({ like: 'D%', status: 'loading', previous: ['Nemo'] });
    view.render(searching('N%'));
    expect(view.text()).toBe('loading');
    view.render(searching('D%'));
    await view.shows('[Dory]');
    expect(seen.filter(({ like, data }) => data?.some((name) => name[0] !== like[0]))).toEqual([]);
  });

  it('gives a failure with the last result, and recovers at the next commit', async () => {
    const record = recordedOpen();
    function Count() {
      const { status, data, error, previous } = useLiveQuery(async (em) => {
        const count = await em.count(Fish);
        if (count === 1) throw 'lonely';
        return count;
      }, []);
      return status === 'failed' ? `${error.message} after ${previous}` : String(data);
    }
    const view = mount(app(record, {}, h(Count)));
    await view.shows('0');
    await addFish(record.databases[0], 'Nemo');
    await view.shows('lonely after 0');
    await addFish(record.databases[0], 'Dory');
    await view.shows('2');
  });

  it('stops reading when its component unmounts', async () => {
    const record = recordedOpen();
    let reads = 0;
    const Count = () => String(useLiveQuery((em) => ((reads += 1), em.count(Fish)), []).data);
    const view = mount(app(record, {}, h(Count)));
    await view.shows('0');
    view.render(app(record));
    await view.shows('[]');
    const before = reads;
    await addFish(record.databases[0], 'Nemo');
    await view.shows('[Nemo]');
    expect(reads).toBe(before);
  });
});
