import { refuse } from './refusal.ts';

/** The longest string that Node can make, and the most that `better-sqlite3` stores or reads. */
export const MAX_VALUE_BYTES = 536_870_888;
export const SIZE_LIMIT = '536,870,888 bytes';

export function refuseSize(): never {
  return refuse(`must be at most ${SIZE_LIMIT} long`);
}

/** Runs `write`, which makes one text of many, and may so make one that is longer than the engine allows. */
export function withinSize<T>(write: () => T): T {
  try {
    return write();
  } catch (error) {
    if (error instanceof RangeError && /string length/i.test(error.message)) refuseSize();
    throw error;
  }
}
