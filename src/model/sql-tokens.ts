export interface Token {
  kind: 'space' | 'string' | 'number' | 'word' | 'quoted' | 'symbol';
  text: string;
  /** A string's or a quoted name's content, a word in lower case, or else the text. */
  value: string;
}

const TOKEN = new RegExp(
  [
    /(\s+|--[^\n]*|\/\*[\s\S]*?\*\/)/,
    /((?:'[^']*')+)/,
    /(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)/,
    /([a-z_\u0080-\uffff][\w$\u0080-\uffff]*)/,
    /((?:"[^"]*")+|(?:`[^`]*`)+)/,
    /(<=|>=|<>|!=|\|\||::|==|->>?|<<|>>|[\s\S])/,
  ]
    .map((part) => part.source)
    .join('|'),
  'gi',
);
const KINDS = ['space', 'string', 'number', 'word', 'quoted', 'symbol'] as const;

/** Splits the SQL that a model holds, so that it can be checked and fitted to a provider. */
export function tokenize(sql: string): Token[] {
  return Array.from(sql.matchAll(TOKEN), (match) => {
    const [text] = match;
    const kind = KINDS[match.slice(1).findIndex((group: string | undefined) => group !== undefined)] ?? 'symbol';
    const quote = text.charAt(0);
    if (kind === 'string' || kind === 'quoted') {
      return { kind, text, value: text.slice(1, -1).replaceAll(quote + quote, quote) };
    }
    return { kind, text, value: kind === 'word' ? text.toLowerCase() : text };
  });
}
