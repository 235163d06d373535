// Standard output holds a command's result and nothing else. Progress and questions go to standard error.
import { BrackishError, isBrackishError, messageOf, type ErrorCode } from '../../errors.ts';
import { resultOf } from '../../schema/compare/findings.ts';

export interface OutputOptions {
  json?: boolean;
}

const HEARTBEAT_MS = 10_000;
let print = (text: string): void => console.log(text);

/** Prints a command's one result: `text`, or with `--json` the document `{ ok: true, ...data }`. */
export function printResult({ json }: OutputOptions, data: object, text: string | readonly string[]): void {
  print(json ? JSON.stringify({ ok: true, ...data }, null, 2) : [text].flat().join('\n'));
}

/** Prints a failure, and gives the exit code. */
export function printError({ json }: OutputOptions, error: unknown): number {
  const coded = isBrackishError(error) ? error : undefined;
  const message = messageOf(error);
  if (json) {
    const { code = 'UNEXPECTED', migration, table, entity } = coded ?? {};
    const data = resultOf(error);
    print(JSON.stringify({ ok: false, error: { code, message, migration, table, entity }, ...data }, null, 2));
  } else console.error(`${coded?.code ?? 'error'}: ${message}`);
  return coded?.code === 'INVALID_ARGUMENT' ? 2 : 1;
}

/** Sends what the user's model or migrations print to standard error, where it cannot spoil a result that is piped. */
export function reserveStdout(): void {
  const write = process.stdout.write.bind(process.stdout);
  print = (text) => void write(`${text}\n`);
  flushStdout = (done) => void write('', done);
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

let flushStdout = (done: () => void): void => void process.stdout.write('', done);

/** Resolves once all that was printed has left the process. */
export function flushed(): Promise<void> {
  return new Promise((resolve) => flushStdout(() => process.stderr.write('', () => resolve())));
}

/** Says what is going on. */
export function progress(message: string): void {
  console.error(message);
}

/** Runs work that may be long, and says every ten seconds that it goes on. Quick work prints nothing. */
export async function withProgress<T>(activity: string, work: () => Promise<T>): Promise<T> {
  const start = Date.now();
  const timer = setInterval(() => progress(`${activity}: ${Math.round((Date.now() - start) / 1000)} s`), HEARTBEAT_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
  }
}

/** Whether there is someone to ask. */
export function canAsk(): boolean {
  return process.stdin.isTTY === true && process.stderr.isTTY === true;
}

/** Resolves if `--yes` was given or the user agrees at a terminal. Otherwise it throws, with `code`. */
export async function confirm(
  question: string,
  { yes, code = 'DATA_LOSS_REFUSED' }: { yes?: boolean | undefined; code?: ErrorCode },
): Promise<void> {
  if (yes) return;
  if (!canAsk()) {
    throw new BrackishError(code, `${question} There is no terminal to ask at, so nothing was changed. Add --yes.`);
  }
  const prompts = await import('@clack/prompts');
  const answer = await prompts.confirm({ message: question, initialValue: false, output: process.stderr });
  if (answer !== true) throw new BrackishError(code, 'It was not confirmed, so nothing was changed.');
}
