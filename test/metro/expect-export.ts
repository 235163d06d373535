import { expect } from 'vitest';
import { exportApp } from './new-app.ts';

export const TIMEOUT_MS = 900_000;
const HERMES_MAGIC = 'c61fbc03c103191f';
const NEEDS_NODE =
  /node_modules\/(pg(-[^/]+)?|better-sqlite3|typescript|@mikro-orm\/(postgresql|sqlite))\/|\/(src|dist)\/(cli|platforms\/(node|testing))\b|fs-utils|\bnode:|shim:/;

export async function expectExport(app: string, out: string): Promise<void> {
  const { output, bundles } = await exportApp(app, out, ['android', 'ios']);
  expect(output).not.toMatch(/warn/i);
  for (const { bytecode, sources } of bundles) {
    expect(bytecode.toString('hex', 0, 8)).toBe(HERMES_MAGIC);
    expect(sources).toContainEqual(expect.stringMatching(/platforms\/expo\/driver/));
    expect(sources).toContainEqual(expect.stringMatching(/migrations\/sqlite\/\d+_init\.ts$/));
    expect(sources.filter((path) => NEEDS_NODE.test(path))).toEqual([]);
    for (const file of ['react/index.js', '@mikro-orm/core/MikroORM.js', '@mikro-orm/sql/AbstractSqlDriver.js']) {
      const copies = sources.filter((path) => path.endsWith(`node_modules/${file}`));
      expect(copies, file).toHaveLength(1);
    }
  }
}
