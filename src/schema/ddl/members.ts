import type { Provider } from '../../providers/provider.ts';
import type { MemberChanges, TableChange } from './ddl.ts';

/** How a provider makes one JSON value from another. Each gives back what is not of its kind, as it is. */
export interface Rewriter {
  /** `alias` has the columns `key` and `value`; `entry` gives the new key and value, and `kept` is a condition. */
  object(document: string, alias: string, kept: string, entry: (value: string) => [key: string, value: string]): string;
  list(document: string, alias: string, element: (value: string) => string): string;
}

/** The updates that move renamed members of embeddables to their new keys, and take dropped ones out. */
export function rewriteMembers(provider: Provider, table: TableChange, rewriter: Rewriter): string[] {
  const rewrite = (changes: MemberChanges, document: string, depth: number): string => {
    const alias = `member${depth}`;
    const byKey = (cases: [string, string][], otherwise: string): string =>
      cases.length === 0
        ? otherwise
        : `case ${alias}.key ${cases.map(([key, then]) => `when ${provider.literal(key)} then ${then}`).join(' ')} else ${otherwise} end`;
    const renamed = changes.kept.filter(({ before, after }) => before.key !== after.key);
    // A stray value under a key that a member moves to would clash with it.
    const strays = renamed
      .map(({ after }) => after.key)
      .filter((key) => !changes.kept.some(({ before }) => before.key === key));
    const gone = [...new Set([...changes.dropped.map(({ key }) => key), ...strays])];
    const kept =
      gone.length === 0 ? 'true' : `${alias}.key not in (${gone.map((key) => provider.literal(key)).join(', ')})`;
    const object = (source: string): string =>
      rewriter.object(source, alias, kept, (value) => [
        byKey(
          renamed.map(({ before, after }) => [before.key, provider.literal(after.key)]),
          `${alias}.key`,
        ),
        byKey(
          changes.kept.flatMap(({ before, members }): [string, string][] =>
            members && hasMoved(members) ? [[before.key, rewrite(members, value, depth + 1)]] : [],
          ),
          value,
        ),
      ]);
    return changes.isList ? rewriter.list(document, `element${depth}`, object) : object(document);
  };

  return table.columns.kept.flatMap(({ after, members }) => {
    if (!members || !hasMoved(members)) return [];
    const column = `${provider.quote(table.after.name)}.${provider.quote(after.name)}`;
    return `update ${provider.tableSql(table.after)} set ${provider.quote(after.name)} = ${rewrite(members, column, 1)} where ${column} is not null`;
  });
}

function hasMoved({ kept, dropped }: MemberChanges): boolean {
  return (
    dropped.length > 0 ||
    kept.some(({ before, after, members }) => before.key !== after.key || (members && hasMoved(members)))
  );
}
