// The only file of the main process that needs Electron.
import { join } from 'node:path';
import { serveBridge } from 'brackish/electron';
import { app, BrowserWindow, dialog, ipcMain, nativeTheme, protocol, safeStorage, session } from 'electron';
import { oceanApi } from './api.ts';
import { ConnectionStore } from './connection-store.ts';
import { Connection } from './connection.ts';
import { ORIGIN, SCHEME, servePage } from './pages.ts';

const CLOSE_TIMEOUT_MS = 3000;

async function start(): Promise<void> {
  // In memory, so that two running copies do not fight over Chromium's files.
  const browsing = session.fromPartition('ocean');
  browsing.protocol.handle(SCHEME, ({ url }) => servePage(join(import.meta.dirname, 'renderer'), url));
  browsing.setPermissionRequestHandler((_contents, _permission, answer) => answer(false));
  browsing.setPermissionCheckHandler(() => false);

  const store = new ConnectionStore(join(app.getPath('userData'), 'connection.bin'), safeStorage);
  const connection = new Connection(store, process.env.DATABASE_URL || undefined);
  const stopServing = serveBridge(ipcMain, oceanApi(connection), { allow: [ORIGIN] });
  app.on('window-all-closed', () => app.quit());
  app.once('will-quit', (event) => {
    event.preventDefault();
    stopServing();
    setTimeout(() => app.exit(), CLOSE_TIMEOUT_MS);
    void connection.close().finally(() => app.exit());
  });
  void connection.start();

  const window = new BrowserWindow({
    width: 860,
    height: 760,
    minWidth: 520,
    minHeight: 420,
    autoHideMenuBar: true,
    backgroundColor: nativeTheme.shouldUseDarkColors ? '#0d1a20' : '#f2f7f8',
    webPreferences: {
      session: browsing,
      preload: join(import.meta.dirname, 'preload.cjs'),
      contextIsolation: true,
      sandbox: true,
      nodeIntegration: false,
      spellcheck: false,
    },
  });
  window.webContents.on('will-frame-navigate', (event) => event.preventDefault());
  window.webContents.setWindowOpenHandler(() => ({ action: 'deny' }));
  // A reload or a close during the load rejects it, and is no reason to quit.
  await window.loadURL(`${ORIGIN}/`).catch(console.error);
}

protocol.registerSchemesAsPrivileged([{ scheme: SCHEME, privileges: { standard: true, secure: true } }]);
// Not awaited: Electron is not ready until this module has been evaluated.
app
  .whenReady()
  .then(start)
  .catch((error: unknown) => {
    dialog.showErrorBox('Ocean could not start', String(error));
    app.exit(1);
  });
