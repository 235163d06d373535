import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { POSTGRES_SETTINGS } from '../../src/connection-string/postgres/settings.ts';
import { fold } from '../../src/connection-string/settings/nearest.ts';
import { SQLITE_SETTINGS } from '../../src/connection-string/sqlite/settings.ts';

const manual = readFileSync(new URL('../../docs/connection-strings.md', import.meta.url), 'utf8');

/** The words in code spans under a heading. */
function listedUnder(heading: string): string[] {
  const section = manual.split(/^#+ /m).find((part) => part.startsWith(`${heading}\n`)) ?? '';
  return Array.from(section.matchAll(/`([^`]+)`/g), ([, word = '']) => fold(word));
}

describe.each([
  ['PostgreSQL', POSTGRES_SETTINGS.rules],
  ['SQLite', SQLITE_SETTINGS.rules],
] as const)('the manual for %s', (provider, rules) => {
  const namesOf = (kind: string): string[] => rules.flatMap((rule) => (rule.kind === kind ? rule.names.map(fold) : []));

  it('lists exactly the settings that are ignored', () => {
    expect(listedUnder(`Ignored for ${provider}`).sort()).toEqual(namesOf('ignored').sort());
  });

  it.each([
    ['used', `${provider} fields`],
    ['refused', `Refused for ${provider}`],
  ])('lists every setting that is %s', (kind, heading) => {
    expect(namesOf(kind).filter((name) => !listedUnder(heading).includes(name))).toEqual([]);
  });

  it('can give each key one meaning', () => {
    const names = rules.flatMap((rule) => [...new Set(rule.names.map(fold))]);
    expect(names.filter((name, index) => names.indexOf(name) !== index)).toEqual([]);
  });
});

describe('the parser', () => {
  it('uses nothing that Hermes lacks', () => {
    const folder = new URL('../../src/connection-string/', import.meta.url);
    for (const file of readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((f) => f.endsWith('.ts'))) {
      expect(readFileSync(new URL(file, folder), 'utf8'), file).not.toMatch(
        /from '[^.]|new URL|Buffer\.|Text(?:De|En)coder|process\.|\(\?<|\\p\{/,
      );
    }
  });
});
