import { CHANNEL } from './protocol.ts';

/** The part of Electron's `contextBridge` that the bridge uses. */
export interface ContextBridgeLike {
  exposeInMainWorld(key: string, api: unknown): void;
}

/** The part of Electron's `ipcRenderer` that the bridge uses. */
export interface IpcRendererLike {
  invoke(channel: string, request: unknown): Promise<unknown>;
}

/**
 * In the preload script: gives the page the bridge's one channel, and nothing else of `ipcRenderer`.
 *
 * @example
 * ```ts
 * exposeBridge(contextBridge, ipcRenderer);
 * ```
 */
export function exposeBridge(contextBridge: ContextBridgeLike, ipcRenderer: IpcRendererLike): void {
  contextBridge.exposeInMainWorld(CHANNEL, { request: (request: unknown) => ipcRenderer.invoke(CHANNEL, request) });
}
