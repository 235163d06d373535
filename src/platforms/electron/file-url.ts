const FILE_URL = /^file:\/\/(?:(?=[a-zA-Z]:[/\\])|([^/\\?#]*)[/\\])([^?#]*)/;
const NOT_ASCII = /[\u0080-\ud7ff\ue000-\u{10ffff}]/gu;

/**
 * A text that is equal for two URLs only if they name the same file, however each is escaped: Node writes `~` as `%7E`,
 * and Chromium leaves it. Undefined for a URL of another scheme.
 */
export function fileOf(url: string): string | undefined {
  const [, host = '', path] = FILE_URL.exec(url) ?? [];
  if (path === undefined) return undefined;
  // Split before it is decoded, so that `%2F` never parts two names. `..` is a name like any other.
  const names = path.split(/[/\\]/).map(bytesOf);
  const [first = ''] = names;
  if (/^[a-z]:$/.test(first)) names[0] = first.toUpperCase();
  return JSON.stringify([host.toLowerCase(), ...names]);
}

/** One character for each byte. A `%` that starts no escape stands for itself, since `loadFile` does not escape it. */
function bytesOf(name: string): string {
  return name
    .replace(NOT_ASCII, (character) => encodeURIComponent(character))
    .replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}
