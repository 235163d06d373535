import { readFile } from 'node:fs/promises';
import { join } from 'node:path';

export const SCHEME = 'ocean';
export const ORIGIN = `${SCHEME}://app`;

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

// A fixed list, so that no URL can name another file.
const FILES = new Map([
  [`${ORIGIN}/`, { name: 'index.html', type: 'text/html' }],
  [`${ORIGIN}/index.js`, { name: 'index.js', type: 'text/javascript' }],
  [`${ORIGIN}/styles.css`, { name: 'styles.css', type: 'text/css' }],
]);

export async function servePage(folder: string, url: string): Promise<Response> {
  const file = FILES.get(url);
  if (!file) return new Response(null, { status: 404 });
  return new Response(await readFile(join(folder, file.name), 'utf8'), {
    headers: { 'content-type': `${file.type}; charset=utf-8`, 'content-security-policy': POLICY },
  });
}
