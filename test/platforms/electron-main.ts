// The smallest main process, for bundling.
import { serveBridge, watchQuery } from 'brackish/electron';
import { open } from 'brackish/node';
import { BrowserWindow, ipcMain } from 'electron';
import { Fish, Habitat, model } from '../../src/ocean/index.ts';

const db = await open(model, process.env.DATABASE_URL);
const calls = {
  addFish: (name) => db.em().insert(Fish, { name, length: 1 }),
  addHabitat: (name) => db.em().insert(Habitat, { name }),
  entities: () => db.em().findAll(Fish),
};
const watches = { names: () => watchQuery(db, async (em) => (await em.findAll(Fish)).map(({ name }) => name)) };
serveBridge(ipcMain, { calls, watches }, { allow: ['ocean://app'] });
await new BrowserWindow({ webPreferences: {} }).loadURL('ocean://app/');
