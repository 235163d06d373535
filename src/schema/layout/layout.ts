import type { ProviderName } from '../../model/options.ts';
import { syntax as postgres } from '../../providers/postgres/syntax.ts';
import { syntax as sqlite } from '../../providers/sqlite/syntax.ts';
import type { Syntax } from '../../sql/scanner.ts';
import type { Statement } from '../ddl/ddl.ts';
import { withBareNames } from './bare-names.ts';
import { linesOf, type Page } from './lines.ts';

const SYNTAX: Readonly<Record<ProviderName, Syntax>> = { postgres, sqlite };

/** The lines of a statement as a person would write it. It means what it did. */
export function layOut(statement: Statement, provider: ProviderName, page: Page): string[] {
  const syntax = SYNTAX[provider];
  return linesOf(withBareNames([statement].flat().join('\n'), syntax), syntax, page);
}
