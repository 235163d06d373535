// Takes the place of the `electron` module in a main process that `startMain` forks. Its parent plays the window.
import { EventEmitter } from 'node:events';

const handlers = new Map();
const webContents = Object.assign(new EventEmitter(), { setWindowOpenHandler() {} });
let servePage;
let preferences;

export const ipcMain = {
  handle: (channel, handler) => handlers.set(channel, handler),
  removeHandler: (channel) => handlers.delete(channel),
};

export const app = Object.assign(new EventEmitter(), {
  whenReady: async () => {},
  getPath: () => process.env.USER_DATA,
  quit: () => app.emit('will-quit', { preventDefault() {} }),
  exit: (code) => process.exit(code),
});

export class BrowserWindow {
  webContents = webContents;
  constructor({ webPreferences: { session, ...rest } }) {
    preferences = rest;
  }
  async loadURL(url) {
    process.send({ id: 'ready', value: { url, preferences } });
  }
}

export const dialog = { showErrorBox: console.error };
export const nativeTheme = {};
export const protocol = { registerSchemesAsPrivileged() {} };
export const session = {
  fromPartition: () => ({
    protocol: { handle: (_, handler) => (servePage = handler) },
    setPermissionRequestHandler() {},
    setPermissionCheckHandler() {},
  }),
};

/** `keychain` is `unavailable`, `absent`, `locked`, or `silent` for a keyring that does not answer. */
export function standInStorage(keychain) {
  const flip = (bytes) => bytes.map((byte) => byte ^ 0x5a);
  return {
    isAsyncEncryptionAvailable: async () => keychain !== 'unavailable',
    getSelectedStorageBackend: () => (keychain === 'absent' ? 'basic_text' : 'gnome_libsecret'),
    encryptStringAsync: async (text) =>
      Buffer.concat([Buffer.from(keychain === 'silent' ? 'v10' : 'v11'), flip(Buffer.from(text))]),
    async decryptStringAsync(bytes) {
      if (keychain === 'locked') throw new Error('Error while decrypting the ciphertext');
      return { result: flip(bytes.subarray(3)).toString(), shouldReEncrypt: false };
    },
  };
}
export const safeStorage = standInStorage(process.env.KEYCHAIN);

const commands = {
  invoke: (senderFrame, channel, ...args) => handlers.get(channel)({ sender: webContents, senderFrame }, ...args),
  emit: (event) => void webContents.emit(event),
  async fetch(url) {
    const response = await servePage({ url });
    return { status: response.status, headers: Object.fromEntries(response.headers), body: await response.text() };
  },
};

if (process.env.USER_DATA) {
  process.on('message', async ({ id, command, args }) => {
    try {
      const value = await commands[command](...args);
      if (process.connected) process.send({ id, value });
    } catch (error) {
      if (process.connected) process.send({ id, error: String(error) });
    }
  });
  process.on('disconnect', () => app.emit('window-all-closed') || process.exit());
}
