// The one file of this folder that is bundled. MikroORM imports these, so the app's globals stay as they are.
import { Buffer } from 'buffer/index.js';

export { Buffer };

export function toBase64Url(text: string): string {
  return Buffer.from(text).toString('base64').replace(/=+$/, '').replace(/\+/g, '-').replace(/\//g, '_');
}

export function resolveAtRunTime(name: string): never {
  throw new Error(`A Metro bundle cannot load '${name}' by name. Import it, and pass it on as a value.`);
}

export async function importAtRunTime(name: string): Promise<never> {
  return resolveAtRunTime(name);
}
