/** Reads an array as the server writes it. `pg`'s reader keeps a list of characters, which a long element overflows. */
export function parseArray(text: string, parseElement: (text: string) => unknown): unknown[] {
  const outer: unknown[][] = [];
  let current: unknown[] = [];
  // Bounds may come first, as in `[0:1]={a,b}`.
  for (let at = text.indexOf('{'); at < text.length; at++) {
    const [start, sign] = [at, text[at]];
    if (sign === '{') {
      const inner: unknown[] = [];
      current.push(inner);
      outer.push(current);
      current = inner;
    } else if (sign === '}') current = outer.pop() ?? current;
    else if (sign === '"') {
      let hasEscapes = false;
      for (at++; at < text.length && text[at] !== '"'; at++) {
        if (text[at] !== '\\') continue;
        hasEscapes = true;
        at++;
      }
      const element = text.slice(start + 1, at);
      current.push(parseElement(hasEscapes ? element.replace(/\\([\\"])/g, '$1') : element));
    } else if (sign !== ',') {
      while (at + 1 < text.length && text[at + 1] !== ',' && text[at + 1] !== '}') at++;
      const element = text.slice(start, at + 1);
      current.push(element === 'NULL' ? null : parseElement(element));
    }
  }
  return current[0] as unknown[];
}
