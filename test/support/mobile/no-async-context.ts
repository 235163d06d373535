// Import this before MikroORM. Only the importing file loses AsyncLocalStorage, if `vitest.config.ts` isolates it.
import { expect, vi } from 'vitest';

const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
const { node } = process.versions;
// MikroORM asks only whether it runs on Node, once, as it loads.
Object.defineProperty(process.versions, 'node', { value: undefined });
try {
  await import('@mikro-orm/core');
} finally {
  Object.defineProperty(process.versions, 'node', { value: node });
}
expect(warn).toHaveBeenCalledWith('AsyncLocalStorage not available');
warn.mockRestore();
