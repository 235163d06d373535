import { firstStart, secondStart } from './cases.ts';
import { files, startDevice } from './device.js';

const CONNECTIONS = { ocean: 'ocean.db', everyType: 'every-type.db' };

/** Prints one line of JSON. */
export async function start(open) {
  class Probe {}
  const report = { minified: Probe.name !== 'Probe' };
  try {
    await startDevice();
    const isFirst = Object.keys(globalThis.savedFiles).length === 0;
    report.answers = await (isFirst ? firstStart : secondStart)(open, CONNECTIONS);
    report.files = files();
    report.globals = ['Buffer', 'AsyncLocalStorage'].filter((name) => name in globalThis);
  } catch (error) {
    report.threw = `${error.stack}\n${error.cause?.stack}`;
  }
  globalThis.print(JSON.stringify(report));
  globalThis.finished = true;
}
