import { expect, test } from 'vitest';
import { program } from '../../src/cli/program.ts';
import { Project } from './projects.ts';

const SECRET = 'hunter2';
// Each is refused before any connection is made, or names a socket in a folder that does not exist.
const STRINGS = [
  `postgres://ann:${SECRET}@%2Fmissing/ocean`,
  `postgresql:///ocean?host=/missing&pass%77ord=${SECRET}`,
  `jdbc:postgresql:ocean?host=/missing&password=${SECRET}`,
  `mysql://ann:${SECRET}@db/ocean`,
  `ann:${SECRET}@db/ocean`,
  `//ann:${SECRET}@db/ocean`,
  `host=/missing password = '${SECRET} x'`,
  `Host=/missing;PWD=${SECRET}`,
  `Host=/missing;SSL Password="${SECRET}"`,
  `Data Source=a.db;Password=${SECRET}`,
  `sqlite:a.db?key=${SECRET}`,
  `DATABASE_URL=postgres://ann:${SECRET}@%2Fmissing/ocean`,
  `password=${SECRET}`,
];

/** Runs many command lines in one process. */
const RUNNER = `
import { readFileSync } from 'node:fs';
const { run } = await import(${JSON.stringify(new URL('../../src/cli/program.ts', import.meta.url).href)});
for (const args of JSON.parse(readFileSync('lines.json', 'utf8'))) await run(args);
console.log('all ran');
`;

test('no argument or option of any command prints a password', async () => {
  const project = await Project.with({ 'package.json': { type: 'module' }, 'runner.js': RUNNER });
  await project.brackish('init');
  await project.brackish('migration:create', 'init');
  const needed = {
    'migration:create': ['next'],
    'migration:script': ['--provider', 'sqlite'],
    copy: ['--from', 'sqlite:from.db', '--to', 'sqlite:to.db'],
  };
  const lines = STRINGS.flatMap((text) => [
    ...[[text], ['help', text], [`--${text}`], [`-c${text}`]],
    ...program().commands.flatMap((command) => {
      const connects = command.options.some(({ long }) => long === '--connection');
      const start = [command.name(), ...(connects ? ['--connection', 'sqlite:a.db'] : (needed[command.name()] ?? []))];
      return [
        [command.name(), text],
        [...start, `--url=${text}`],
        ...command.options.map(({ long, required }) => [...start, ...(required ? [long, text] : [`${long}=${text}`])]),
      ];
    }),
  ]);
  project.write({ 'lines.json': lines.flatMap((line) => [line, [...line, '--json']]) });
  const { stdout, stderr } = await project.node('runner.js');
  expect(new Set(`${stdout}\n${stderr}`.split('\n').filter((line) => line.includes(SECRET)))).toEqual(new Set());
  expect(stdout).toContain('all ran');
}, 300_000);

test('a misplaced connection string is named by its option, and a property may be called password', async () => {
  const project = await Project.with({ 'package.json': { type: 'module' } });
  await project.brackish('init');
  const misplaced = await project.brackish('migration:up', '--to', STRINGS[0]);
  expect([misplaced.code, misplaced.stderr]).toEqual([2, expect.stringMatching(/--to .* --connection/)]);
  const renamed = await project.brackish('migration:create', 'init', '--rename', 'User.password=hash');
  expect(renamed.stderr).toContain('User.password=hash');
});
