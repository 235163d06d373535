import type { Syntax } from '../../sql/scanner.ts';

const ALONE = ['vacuum', 'reindex', 'cluster', 'discard', 'call'];
const ALONE_OBJECTS = ['database', 'tablespace', 'system', 'subscription', 'prepared'];

export const syntax: Syntax = {
  nameQuotes: '"',
  stringPrefixes: 'exb',
  hasDollarQuotes: true,
  nestsComments: true,
  lineEnd: /[\n\r]/g,
  opensBody: (words) => words[0] === 'create' && words.some((word, i) => word === 'begin' && words[i + 1] === 'atomic'),
  standsAlone(words) {
    const [verb = '', object = ''] = words;
    // A procedure or a block of code may commit by itself.
    if (verb === 'do') return words.some((word) => /\b(?:commit|rollback|call)\b/i.test(word));
    return ALONE.includes(verb) || ALONE_OBJECTS.includes(object) || words.includes('concurrently');
  },
};
