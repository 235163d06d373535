const ELEMENT = /\s*(?:"((?:[^"\\]|\\[\s\S])*)"|([^\s"\\{},](?:[^"\\{},]*[^\s"\\{},])?))\s*(?:,(?!$)|$)/gy;

/** The elements of `{a,"b c",NULL}`, which is how Postgres writes an array of one dimension. Nothing for other text. */
export function readArrayText(text: string): (string | null)[] | undefined {
  if (!text.startsWith('{') || !text.endsWith('}')) return undefined;
  const list = text.slice(1, -1).trim();
  const found = Array.from(list.matchAll(ELEMENT));
  if (found.reduce((length, [whole]) => length + whole.length, 0) !== list.length) return undefined;
  return found.map(
    ([, quoted, bare = '']) => quoted?.replace(/\\([\s\S])/g, '$1') ?? (/^null$/i.test(bare) ? null : bare),
  );
}
