// The main process only ever replies: a page asks for each result of a watch. Electron hands a reply to the document
// that asked, whereas `webContents.send` reaches whichever page the window holds by then.

/** The IPC channel, and the global that the preload script exposes. */
export const CHANNEL = 'brackish';

export type Request =
  | { kind: 'call'; name: string; args: unknown[] }
  /** Starts a watch, and asks for its first result. */
  | { kind: 'watch'; id: string; name: string; args: unknown[] }
  | { kind: 'next' | 'stop'; id: string };

/** An error as data, since IPC and `contextBridge` keep nothing of an `Error` but its message. */
export interface SentError {
  message: string;
  isBrackish: boolean;
  code?: string | undefined;
  entity?: string | undefined;
  properties?: readonly string[] | undefined;
}

export type Reply =
  | { kind: 'result'; value: unknown }
  /** The request failed. A watch that gets this is over. */
  | { kind: 'failed'; error: SentError }
  /** One read of a watch failed, and the watch goes on. */
  | { kind: 'error'; error: SentError }
  /** There is no such watch any more. */
  | { kind: 'ended' };

export interface Exposed {
  request(request: Request): Promise<Reply>;
}
