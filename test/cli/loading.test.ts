import { expect, test } from 'vitest';
import type { Schema } from '../../src/model/schema.ts';
import { Project } from './projects.ts';

const CONFIG = "export default { model: './src/model.ts' };";

/** The kind of each column of the first migration, by `Entity.property`. */
async function kindsIn(project: Project): Promise<Record<string, string>> {
  expect(await project.brackish('migration:create', 'init')).toMatchObject({ code: 0, stderr: '' });
  const snapshot = project.read(`migrations/postgres/snapshots/${project.migrations('postgres')[0]}.json`);
  const { tables } = (JSON.parse(snapshot) as { schema: Schema }).schema;
  return Object.fromEntries(
    tables.flatMap(({ entity, columns }) => columns.map(({ property, type }) => [`${entity}.${property}`, type.kind])),
  );
}

test.each(['module', 'commonjs'])(
  'decorators in a project of type %s get the types that tsc would emit',
  async (type) => {
    const project = await Project.with({
      'package.json': { type },
      'base.json': { compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true } },
      'tsconfig.json': {
        extends: './base.json',
        compilerOptions: { module: 'nodenext', paths: { '@/*': ['./src/*'] } },
      },
      'brackish.config.ts': CONFIG,
      'src/units/index.ts':
        "export type Metres = number; export enum Depth { Shallow, Deep }; export { Flag } from './flag';",
      'src/units/flag.ts': 'export type Flag = boolean;',
      'src/fish.ts': `
      import 'reflect-metadata';
      import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
      import { Depth, Flag, Metres } from '@/units';
      @Entity()
      export class Fish {
        @PrimaryKey() id!: number;
        @Property() name!: string;
        @Property() length!: Metres;
        @Property() depth!: Depth;
        @Property() wild!: Flag;
        @Property() seen!: Date;
      }`,
      'src/model.ts': `
      import { defineModel } from 'brackish';
      import { Fish } from './fish.js';
      export const model = defineModel({ entities: [Fish] });`,
    });
    expect(await kindsIn(project)).toEqual({
      'Fish.id': 'integer',
      'Fish.name': 'text',
      'Fish.length': 'integer',
      'Fish.depth': 'integer',
      'Fish.wild': 'boolean',
      'Fish.seen': 'instant',
    });
  },
);

test('decorator entities that import each other load in a CommonJS project', async () => {
  const entity = (name: string, other: string): string => `
    import { Entity, ManyToOne, PrimaryKey } from '@mikro-orm/decorators/legacy';
    import { ${other} } from './${other}';
    @Entity()
    export class ${name} {
      @PrimaryKey() id!: number;
      @ManyToOne(() => ${other}, { nullable: true }) other?: ${other};
    }`;
  const project = await Project.with({
    'package.json': {},
    'tsconfig.json': {
      compilerOptions: { module: 'commonjs', experimentalDecorators: true, emitDecoratorMetadata: true },
    },
    'brackish.config.cjs': "module.exports = { model: 'src/model.ts' };",
    'src/Hen.ts': entity('Hen', 'Egg'),
    'src/Egg.ts': entity('Egg', 'Hen'),
    'src/model.ts': `
      import 'reflect-metadata';
      import { defineModel } from 'brackish';
      import { Egg } from './Egg';
      import { Hen } from './Hen';
      export default defineModel({ entities: [Hen, Egg] });`,
  });
  expect(await kindsIn(project)).toMatchObject({ 'Hen.other': 'integer', 'Egg.other': 'integer' });
});

test("a bundler's project loads: no type, import.meta, JSON, and a timer left running", async () => {
  const project = await Project.with({
    'package.json': {},
    'brackish.config.ts': CONFIG,
    'src/names.json': { fish: 'Fish' },
    'src/id.ts': "import { p } from 'brackish'; export default p.integer().primary();",
    'src/model.ts': `
      import { defineEntity, defineModel } from 'brackish';
      import id from './id';
      import names from './names.json';
      setInterval(() => import.meta.url, 1000);
      export const model = defineModel({ entities: [defineEntity({ name: names.fish, properties: { id } })] });`,
  });
  expect(await kindsIn(project)).toEqual({ 'Fish.id': 'integer' });
});

test.each([
  ['a syntax error', '\nexport const model = {;', /src.model\.ts:2: /],
  ['an exception', "type A = 1;\n\nthrow new Error('no water');", /no water \(src.model\.ts:3\)/],
  ['a missing import', "import './gone';", /gone/],
  ['no model', 'export const model = {};', /exports no model/],
])('a model file with %s gives one line that says so', async (_, source, message) => {
  const project = await Project.with({ 'package.json': {}, 'brackish.config.ts': CONFIG, 'src/model.ts': source });
  const { code, stderr } = await project.brackish('migration:create', 'init');
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^CONFIG_INVALID: .*\n$/)]);
  expect(stderr).toMatch(message);
});
