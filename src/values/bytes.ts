/** Below this length, making views costs more than it saves. */
const SHORT = 128;

/** Whether two arrays hold the same bytes. It takes eight at a step, since each step is dear where there is no JIT. */
export function isSameBytes(a: Uint8Array, b: Uint8Array): boolean {
  const { length } = a;
  if (length !== b.length) return false;
  const words = length < SHORT ? 0 : Math.floor(length / 8);
  for (let at = words * 8; at < length; at++) if (a[at] !== b[at]) return false;
  return words === 0 || isSameWords(aligned(a), aligned(b), words);
}

function aligned(bytes: Uint8Array): Uint8Array {
  return bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
}

function isSameWords(a: Uint8Array, b: Uint8Array, words: number): boolean {
  const doublesOfA = new Float64Array(a.buffer, a.byteOffset, words);
  const doublesOfB = new Float64Array(b.buffer, b.byteOffset, words);
  const halvesOfA = new Int32Array(a.buffer, a.byteOffset, words * 2);
  const halvesOfB = new Int32Array(b.buffer, b.byteOffset, words * 2);
  for (let at = 0; at < words; at++) {
    // Equal doubles have equal bits, but for 0 and -0. Those and NaN, which equals nothing, are compared as integers.
    const double = doublesOfA[at];
    if (double && double === doublesOfB[at]) continue;
    const half = at * 2;
    if (halvesOfA[half] !== halvesOfB[half] || halvesOfA[half + 1] !== halvesOfB[half + 1]) return false;
  }
  return true;
}
