import { addFish, Fish, mount, newModel, recordedOpen, refresh } from './react-support.ts';
import { DatabaseProvider, useLiveQuery } from 'brackish/react';
import { createElement as h } from 'react';
import { describe, expect, it } from 'vitest';
import { providers } from '../support/providers.ts';

const firstModel = newModel();

/** Starts an app whose one module can be saved again. It registers components as the Babel plug-in's output does. */
async function startApp(id) {
  const record = recordedOpen();
  const connection = await providers.find(({ name }) => name === 'sqlite').freshDatabase();
  const evaluate = ({ model = firstModel, hooks = '', query = (em) => em.count(Fish) }) => {
    const Answer = () => String(useLiveQuery(query, []).data);
    const App = () => h(DatabaseProvider, { open: record.open, model, connection }, h(Answer));
    refresh.register(Answer, `${id} Answer`);
    refresh.register(App, `${id} App`);
    refresh.setSignature(App, hooks);
    return App;
  };
  const view = mount(h(evaluate({})));
  await view.shows('0');
  await addFish(record.databases[0], 'Nemo');
  await view.shows('1');
  const save = (edit) => {
    evaluate(edit);
    refresh.performReactRefresh();
  };
  return { record, view, save };
}

describe('Fast Refresh', () => {
  it('runs an edited query on the database that is open, and keeps it live', async () => {
    const { record, view, save } = await startApp('query');
    save({ query: async (em) => `${await em.count(Fish)} fish` });
    await view.shows('1 fish');
    await addFish(record.databases[0], 'Dory');
    await view.shows('2 fish');
    expect(record.events).toEqual(['open']);
  });

  it.each([
    ['the model is edited', { model: newModel() }],
    ["an edit of the app's hooks mounts the provider anew", { hooks: 'useState' }],
  ])('closes and then opens again when %s', async (name, edit) => {
    const { record, view, save } = await startApp(name);
    save({ ...edit, query: async (em) => `${await em.count(Fish)} fish` });
    await view.shows('1 fish');
    expect(record.events).toEqual(['open', 'closed', 'open']);
    expect(view.errors).toEqual([]);
  });
});
