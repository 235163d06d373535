import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import ts from 'typescript-eslint';
import { layers } from './scripts/eslint-layers.js';

const NOT_ON_A_PHONE = [
  'Buffer',
  'URL',
  'URLSearchParams',
  'TextDecoder',
  'process',
  'require',
  '__dirname',
  'structuredClone',
  'Intl',
  'crypto',
];
const NOT_IN_HERMES = ['toSorted', 'isWellFormed', 'toWellFormed', 'withResolvers', 'fromAsync', 'asyncIterator'];

export default defineConfig(
  globalIgnores([
    'dist/',
    '.data/',
    'test/fixtures/format-*/',
    'apps/*/{dist,release}/',
    '**/.expo/',
    'apps/mobile/{android,ios}/',
  ]),
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/**/*.ts', 'apps/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      'max-lines': ['error', 300],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // `async` with no `await` is how a synchronous driver's throw becomes a rejection.
      '@typescript-eslint/require-await': 'off',
    },
  },
  {
    files: ['src/**/*.ts', 'migrations/**/*.ts'],
    plugins: { brackish: { rules: { layers } } },
    rules: { 'brackish/layers': 'error' },
  },
  {
    files: ['src/**/*.ts', 'migrations/**/*.ts'],
    ignores: ['src/{cli,schema}/**', 'src/platforms/{metro,node,testing}*', 'src/platforms/{metro,node,testing}*/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...NOT_ON_A_PHONE.map((name) => ({ name, message: 'A phone loads this file, and lacks it or has only part.' })),
      ],
      'no-restricted-properties': [
        'error',
        ...NOT_IN_HERMES.map((property) => ({ property, message: 'A phone loads this file, and Hermes may lack it.' })),
      ],
    },
  },
  {
    files: ['src/**/*.ts'],
    // A connection string is where the provider is picked.
    ignores: ['src/providers/**', 'src/connection-string/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'BinaryExpression[operator=/^[!=]==?$/] > Literal[value=/^(postgres|sqlite)$/]',
          message: 'Put what differs between providers behind the Provider interface.',
        },
      ],
    },
  },
  {
    files: ['apps/mobile/*.config.js'],
    languageOptions: { sourceType: 'commonjs', globals: { __dirname: 'readonly' } },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['test/**/*.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: 'MemberExpression[object.name=/^(describe|it|test)$/][property.name=/^(only|skip|todo)$/]',
          message: 'Every test runs. Assert a limit instead of skipping it.',
        },
      ],
    },
  },
);
