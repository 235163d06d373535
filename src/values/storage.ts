import type { Stored, Value } from './column-type.ts';

/** How one provider keeps one column type. Neither method is given null. */
export interface Storage {
  store(value: Value): Stored;
  /** Turns what the driver returned into a checked value, or for JSON into the document. Absent when it is one already. */
  read?: (stored: unknown) => unknown;
}

export const storedAsIs: Storage = { store: (value) => value as Stored };

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

export function toHex(bytes: Uint8Array): string {
  // Joined in slices: one string per byte of a large blob would take many times its size.
  let hex = '';
  for (let start = 0; start < bytes.length; start += 8192) {
    hex += Array.from(bytes.subarray(start, start + 8192), (byte) => HEX[byte]).join('');
  }
  return hex;
}
