import { BrackishError } from '../../errors.ts';

/** The part of Electron's `WebFrameMain` that the bridge reads. */
export interface FrameLike {
  readonly url: string;
  readonly origin: string;
  readonly parent: unknown;
  readonly detached: boolean;
}

/** The part of Electron's `WebContents` that the bridge uses. */
export interface WebContentsLike {
  on(event: string, listener: () => void): unknown;
  removeListener(event: string, listener: () => void): unknown;
}

/** The part of Electron's `IpcMainInvokeEvent` that the bridge reads. */
export interface IpcEventLike {
  readonly sender: WebContentsLike;
  readonly senderFrame: FrameLike | null;
}

const ORIGIN = /^(?!file:)[a-z][a-z\d+.-]*:\/\/[^\s/?#*@A-Z]+$/;
// All local files share one origin, so a file is named in full.
const FILE = /^file:\/\/[^\s?#*]*\/[^\s/?#*]+$/;

/** Gives the test of whether a message comes from the main frame of an allowed page. */
export function senderCheck(allow: readonly string[] | undefined): (event: IpcEventLike) => boolean {
  const entries = Array.isArray(allow) ? Array.from(allow, String) : [];
  if (entries.length === 0 || !entries.every((entry) => ORIGIN.test(entry) || FILE.test(entry))) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      'The option allow must list the pages that may use the bridge: origins in lower case with no path or wildcard, ' +
        "such as 'app://ocean', or whole file URLs, such as pathToFileURL(indexHtml).href.",
    );
  }
  const fits = ({ url, origin }: FrameLike, entry: string): boolean =>
    // The URL counts too, since about:blank and blob: pages inherit an origin.
    FILE.test(entry) ? url.replace(/[?#].*/s, '') === entry : origin === entry && url.startsWith(`${entry}/`);

  return (event) => {
    try {
      const frame = event.senderFrame;
      return frame !== null && !frame.detached && frame.parent === null && entries.some((entry) => fits(frame, entry));
    } catch {
      // Electron throws on reading a frame that has been disposed of.
      return false;
    }
  };
}
