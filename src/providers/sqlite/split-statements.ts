// A doubled quote reads as two quoted tokens in a row, which ends in the same place.
const TOKEN = /--[^\n]*|\/\*[^]*?(?:\*\/|$)|'[^']*'?|"[^"]*"?|`[^`]*`?|\[[^\]]*\]?|[\w$\u0080-\uffff]+|\S/g;
const TRIGGER = /^(?:explain (?:query plan )?)?create (?:temp |temporary )?trigger /i;
const TRIGGER_HEAD_TOKENS = 6;

/** Cuts a script at its semicolons, except those in quotes, comments and the body of a trigger. */
export function splitStatements(sql: string): string[] {
  if (!sql.includes(';') && /^\s*\w/.test(sql)) return [sql];

  const statements: string[] = [];
  let start = 0;
  let head: string[] = [];
  let last = '';
  let beforeLast = '';
  for (const { 0: token, index } of sql.matchAll(TOKEN)) {
    if (token.startsWith('--') || token.startsWith('/*')) continue;
    // The `end` of a trigger follows a semicolon; the `end` of a `case` never does.
    if (token === ';' && (!TRIGGER.test(head.join(' ')) || (beforeLast === ';' && last.toLowerCase() === 'end'))) {
      if (head.length > 0) statements.push(sql.slice(start, index));
      start = index + 1;
      head = [];
    } else if (head.length <= TRIGGER_HEAD_TOKENS) {
      head.push(token);
    }
    beforeLast = last;
    last = token;
  }
  if (head.length > 0) statements.push(sql.slice(start));
  return statements;
}
