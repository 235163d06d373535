import { open } from 'brackish/node';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { oceanService } from '../../apps/shared/ocean-database.ts';
import { OceanViewModel } from '../../apps/shared/view-model.ts';
import { Fish, model } from '../../src/ocean/index.ts';
import { providers } from '../support/providers.ts';

describe.each(providers)('the view model on $name', ({ freshDatabase }) => {
  async function start(names: string[] = [], options = {}) {
    const db = await open(model, await freshDatabase(), options);
    onTestFinished(() => db.close());
    if (names.length > 0)
      await db.em().insertMany(
        Fish,
        names.map((name) => ({ name, length: 1 })),
      );
    const viewModel = new OceanViewModel(oceanService(db));
    onTestFinished(viewModel.subscribe(() => {}));
    expect(viewModel.getState().status).toBe('loading');
    const shows = (state) => vi.waitFor(() => expect(viewModel.getState()).toMatchObject(state), 20_000);
    return { db, viewModel, shows };
  }

  test('goes from empty to a fish, edits it and deletes it', async () => {
    const { viewModel, shows } = await start();
    await shows({ status: 'empty' });
    const fish = await viewModel.addRandomFish();
    await shows({ status: 'ready', fish: [fish] });
    expect(structuredClone(viewModel.getState().fish)).toStrictEqual([fish]);

    viewModel.startEditing(fish);
    viewModel.changeDraft({ name: ' Nemo ', length: '1.5' });
    await viewModel.saveDraft();
    await shows({ draft: { problem: expect.stringContaining('whole metres') } });
    viewModel.changeDraft({ length: '2' });
    await viewModel.saveDraft();
    await shows({ draft: undefined, fish: [{ name: 'Nemo', length: 2 }] });

    viewModel.startEditing(fish);
    await viewModel.deleteFish(fish.id);
    await viewModel.saveDraft();
    await shows({ status: 'empty', draft: { problem: 'That fish has been deleted.' } });
  });

  test('searches without case, accents or wildcards, and steps back from a page that has emptied', async () => {
    const { viewModel, shows } = await start(['100% Écrevisse', ...Array.from({ length: 10 }, (_, n) => `Cod ${n}`)]);
    await shows({ total: 11, pages: 2 });
    for (const search of ['ecrev', '%']) {
      viewModel.setSearch('no such fish');
      await shows({ status: 'empty' });
      viewModel.setSearch(search);
      await shows({ fish: [{ name: '100% Écrevisse' }] });
    }
    viewModel.setSearch('');
    await shows({ total: 11 });
    viewModel.goToPage(9);
    await shows({ page: 2, fish: [{ id: 1 }] });
    await viewModel.deleteFish(1);
    await shows({ page: 1, pages: 1, total: 10 });
  });

  test('shows a failure until the database is mended, and never takes a filter for an id', async () => {
    const { db, viewModel, shows } = await start([], { migrate: 'skip' });
    await shows({ status: 'failed', error: expect.any(String) });
    await db.migrations.up();
    await shows({ status: 'empty', error: undefined });
    await viewModel.addRandomFish();
    await viewModel.deleteFish({ $gt: 0 });
    await shows({ total: 1, error: expect.stringContaining('whole number') });
  });
});
