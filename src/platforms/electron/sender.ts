import { BrackishError } from '../../errors.ts';
import { fileOf } from './file-url.ts';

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
const FILE = /^file:\/\/[^\t\n\r?#*]*\/[^\t\n\r/?#*]+$/;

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
  const files = new Set(entries.flatMap((entry) => fileOf(entry) ?? []));
  const origins = entries.filter((entry) => ORIGIN.test(entry));
  const fits = ({ url, origin }: FrameLike): boolean =>
    files.has(fileOf(url) ?? '') ||
    // The URL counts too, since about:blank and blob: pages inherit an origin.
    (origins.includes(origin) && url.startsWith(`${origin}/`));

  return (event) => {
    try {
      const frame = event.senderFrame;
      return frame !== null && !frame.detached && frame.parent === null && fits(frame);
    } catch {
      // Electron throws on reading a frame that has been disposed of.
      return false;
    }
  };
}
