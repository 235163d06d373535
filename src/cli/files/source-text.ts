// Puts any text into TypeScript source, on lines of limited length.

export const WIDTH = 120;

const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** One character of source, or one escape. */
const UNIT = /\\u\{\w+\}|\\?[^]/gu;

/** Text as it stands in a template literal. */
export function escaped(text: string): string {
  return visible(text.replace(/[\\`]|\$(?=\{)/g, '\\$&'));
}

/**
 * Breaks a line of a template literal that is too long. A backslash at the end of a line adds nothing to the text, as
 * long as the next line is not indented.
 */
export function continued(line: string): string {
  if (line.length <= WIDTH) return line;
  // The line breaks of a function's body can be real ones, unless an editor would trim a space before them.
  const lines = line.replace(/\\[^]/g, (unit, at: number) =>
    unit === '\\n' && /\S/.test(line.charAt(at - 1)) ? '\n' : unit,
  );
  return lines.split('\n').map(cutUp).join('\n');
}

function cutUp(line: string): string {
  if (line.length <= WIDTH) return line;
  const pieces = [''];
  for (const [unit] of line.matchAll(UNIT)) {
    const last = pieces.pop() ?? '';
    if (last.length + unit.length < WIDTH) pieces.push(last + unit);
    else {
      const space = last.lastIndexOf(' ') + 1;
      const cut = space > WIDTH * 0.75 ? space : last.length;
      pieces.push(last.slice(0, cut), last.slice(cut) + unit);
    }
  }
  return pieces.join('\\\n');
}

/** A comment whose first line starts with `start`, such as `// - `. The others line up under its text. */
export function commentLines(start: string, text: string): string[] {
  const room = WIDTH - start.length;
  const lines: string[] = [];
  for (const word of visible(text).split(' ').filter(Boolean)) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < room) lines[lines.length - 1] += ` ${word}`;
    else {
      lines.push('');
      for (const character of word) {
        if ((lines.at(-1)?.length ?? 0) + character.length > room) lines.push('');
        lines[lines.length - 1] += character;
      }
    }
  }
  return lines.map((line, at) => (at === 0 ? start : start.replace('-', ' ')) + line);
}

/** Line breaks and invisible characters are escaped: editors and Git would otherwise be free to change them. */
function visible(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu,
    (found) => ESCAPES[found] ?? `\\u{${found.codePointAt(0)?.toString(16)}}`,
  );
}
