// A phone's SQLite takes an unknown name in double quotes for a string, but never one in backticks. A view or a trigger is
// compiled only when it is used, so the way to test its names is to use a temporary copy that has backticks.
import { unquoted } from '../../../sql/tokens.ts';
import type { Parameters, Row } from '../../pool.ts';
import { quote, wordsOf } from './catalog.ts';

const NAME = 'brackish_strict_copy';

export interface StrictCopy {
  /** What uses the original. */
  readonly verb: 'select' | 'insert' | 'update' | 'delete';
  /** Compiles that use, and throws if it fails. It changes no row, and leaves nothing behind. */
  compile(run: (sql: string, parameters: Parameters) => Promise<{ rows: Row[] }>): Promise<void>;
}

export function backticked(token: string): string {
  return token.startsWith('"') ? `\`${unquoted(token).replaceAll('`', '``')}\`` : token;
}

/** Undefined unless the statement creates a view or a trigger, and has double quotes after its name. */
export function strictCopyOf(definition: string): StrictCopy | undefined {
  const words = wordsOf(definition);
  let at = words[1] === 'temp' || words[1] === 'temporary' ? 2 : 1;
  const kind = words[at++];
  if (words[0] !== 'create' || (kind !== 'view' && kind !== 'trigger')) return undefined;
  if (words[at] === 'if' && words[at + 1] === 'not') at += 3;
  at += words[at + 1] === '.' ? 3 : 1;
  if (!words.slice(at).some((token) => token.startsWith('"'))) return undefined;

  const strict = words.map(backticked);
  const verb = kind === 'view' ? 'select' : words.slice(at).find(isEvent);
  if (!verb) return undefined;
  const on = words.indexOf('on', at) + 1;
  const target = strict.slice(on, on + (words[on + 1] === '.' ? 3 : 1));
  const table = target.join(' ');
  return {
    verb,
    async compile(run) {
      let use = verb === 'select' ? `select * from temp.${NAME}` : `delete from ${table}`;
      if (verb === 'insert') use = `insert into ${table} default values`;
      if (verb === 'update') {
        const { rows } = await run('select name from pragma_table_info(?)', [
          unquoted(target[target.length - 1] ?? ''),
        ]);
        const columns = rows.map(({ name }) => backticked(quote(String(name)))).join(', ');
        use = `update ${table} set (${columns}) = (${columns})`;
      }
      await run(`create temp ${kind} ${NAME} ${strict.slice(at).join(' ')}`, []);
      try {
        await run(`explain ${use}`, []);
      } finally {
        await run(`drop ${kind} temp.${NAME}`, []);
      }
    },
  };
}

function isEvent(word: string): word is 'insert' | 'update' | 'delete' {
  return word === 'insert' || word === 'update' || word === 'delete';
}
