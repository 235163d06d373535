// All three sides load this, so it imports neither Electron, Node nor MikroORM.
export { BrackishError, isBrackishError } from '../errors.ts';
export { watchQuery, type BridgeApi, type Watch } from './electron/api.ts';
export { serveBridge, type IpcMainLike, type ServeOptions } from './electron/main.ts';
export { exposeBridge, type ContextBridgeLike, type IpcRendererLike } from './electron/preload.ts';
export { connectBridge, type Bridge } from './electron/renderer.ts';
export type { FrameLike, IpcEventLike, WebContentsLike } from './electron/sender.ts';
