// Commands repeat their arguments in messages and file names. So an argument that may hold a password gets no further
// than the options that read a connection string, which never show one.
import type { Command } from 'commander';
import { BrackishError } from '../errors.ts';

/** The flags of the options that take a connection string. */
const TAKES_CONNECTION = /^--connection |<database>$/;
const PASSWORD_KEY = /(?:password|passwd|pwd|psw|key)=/i;
/** `--rename` may name a property or an entity so: `User.password=hash`, `ApiKey=Token` or `Password=Secret`. */
const RENAME =
  /^(?!(?:(?:ssl|SSL)?password|Password|pwd|PWD|psw|PSW)=(?![A-Z][A-Za-z]*$))[\p{L}\p{N}_$.]+=[\p{L}\p{N}_$.]+$/u;

/** Whether text looks like a connection string of any syntax, or a part of one, with a password in it. */
function mayHoldPassword(text: string): boolean {
  if (/:\/\/|jdbc:/i.test(text) || PASSWORD_KEY.test(text.replace(/[\s_-]/g, ''))) return true;
  const isPath = /^(?:[a-z]:|\.{0,2})[\\/](?![\\/])/i.test(text);
  return !isPath && /:.*[@=]/s.test(text);
}

/** Refuses a connection string that is given where the command takes something else. */
export function refuseMisplacedSecrets(command: Command): void {
  const given = [
    ...command.args.map((value) => ({ name: `The argument of ${command.name()}`, value })),
    ...command.options.flatMap((option) =>
      [command.getOptionValue(option.attributeName()) as unknown]
        .flat()
        .filter((value) => typeof value === 'string')
        .filter((value) => !TAKES_CONNECTION.test(option.flags) && !(option.long === '--rename' && RENAME.test(value)))
        .map((value) => ({ name: option.long, value })),
    ),
  ];
  const misplaced = given.find(({ value }) => mayHoldPassword(value));
  if (!misplaced) return;
  const proper = command.options.filter(({ flags }) => TAKES_CONNECTION.test(flags)).map(({ long }) => long);
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `${misplaced.name} was given what looks like a connection string. ` +
      (proper.length > 0 ? `Give that to ${proper.join(' or ')}.` : 'This command takes none.'),
  );
}

/** Commander repeats what it cannot read, which may be a connection string with its password. */
export function withoutValues(message: string): string {
  return message
    .replace(/unknown option '(.*)'/s, (_, text: string) => `unknown option '${nameOfOption(text)}'`)
    .replace(/(argument|unknown command) '.*[:=].*'/s, "$1 '…'");
}

/** A short option may have its value straight after it. */
function nameOfOption(text: string): string {
  return /^--[\w-]*(?==|$)|^-[a-z]/i.exec(text)?.[0] ?? '…';
}
