// Compares each entry point's built types with its baseline in api/. With --update, rewrites the baselines.
import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import process from 'node:process';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const update = process.argv.includes('--update');
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(manifest.exports).filter(([, target]) => target.types);

const configs = entries.map(([entry, { types }]) =>
  ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: {
            module: 'nodenext',
            target: 'es2023',
            lib: ['es2023', 'esnext.disposable'],
            types: ['node'],
            strict: true,
          },
          files: entries.map(([, target]) => target.types),
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: entry === '.' ? manifest.name : basename(entry),
        reportFolder: resolve('api'),
        reportTempFolder: resolve('node_modules/.cache/api'),
        // A type that an export mentions is part of the promise, whether or not it has a name of its own.
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'warning' } } },
    },
  }),
);

// One program for all, since each would check MikroORM's types again.
const compilerState = CompilerState.create(configs[0]);

for (const config of configs) {
  const { succeeded, apiReportChanged } = Extractor.invoke(config, {
    compilerState,
    localBuild: update,
    printApiReportDiff: !update,
    messageCallback(message) {
      if (['console-preamble', 'console-compiler-version-notice'].includes(message.messageId)) message.handled = true;
    },
  });
  if (succeeded) continue;
  if (apiReportChanged)
    process.stderr.write('The public API has changed. If that is meant, run `npm run api:update`.\n');
  process.exitCode = 1;
}
