import { isLibsql, isTurso, openAsync } from '@op-engineering/op-sqlite';
import { MEMORY } from '../../connection-string/sqlite/fields.ts';
import { BrackishError } from '../../errors.ts';
import { classify } from '../../providers/sqlite/classify.ts';
import { splitPath, type FileAccess, type Handle, type MobileDriver } from '../mobile/driver.ts';
import { handleOf } from './handle.ts';

export function createDriver(): MobileDriver {
  if (isLibsql() || isTurso()) {
    throw new BrackishError(
      'DRIVER_MISSING',
      'op-sqlite was built with libSQL or Turso, and Brackish needs SQLite. Remove that setting from "op-sqlite" in package.json, and build the app again.',
    );
  }
  return { connect };
}

async function connect(path: string, { readOnly, create }: FileAccess): Promise<Handle | undefined> {
  const { folder, name } = splitPath(path);
  const location = path === MEMORY ? MEMORY : folder;
  try {
    return handleOf(await openAsync({ name, location, readOnly, failOnCreate: !create }));
  } catch (error) {
    if (!create && classify(error).code === 'CONNECTION_FAILED') return undefined;
    throw error;
  }
}
