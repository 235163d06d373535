import type { Syntax } from '../../sql/scanner.ts';

export const syntax: Syntax = {
  nameQuotes: '"`[',
  stringPrefixes: 'x',
  hasDollarQuotes: false,
  nestsComments: false,
  lineEnd: /\n/g,
  opensBody: (words) =>
    /^(?:explain (?:query plan )?)?create (?:temp |temporary )?trigger /.test(words.slice(0, 7).join(' ')),
  standsAlone: ([verb = '']) => ['pragma', 'vacuum', 'attach', 'detach'].includes(verb),
};
