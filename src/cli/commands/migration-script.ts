import { resolve } from 'node:path';
import { mappingOf } from '../../mapping/mapping.ts';
import type { ProviderName } from '../../model/options.ts';
import { buildScript } from '../../schema/script/build.ts';
import { writeFiles } from '../files/write-files.ts';
import { loadProject } from '../project/config.ts';
import { printResult, progress, type OutputOptions } from '../terminal/output.ts';
import { loadAppModel } from './project-model.ts';

export interface ScriptOptions extends OutputOptions {
  provider: ProviderName;
  from?: string;
  to?: string;
  output?: string;
  config?: string;
}

export async function writeScript(options: ScriptOptions): Promise<void> {
  const { provider, output } = options;
  const model = await loadAppModel(await loadProject(options.config));
  const { sql, ...script } = await buildScript(mappingOf(model, provider), options);
  if (script.migrations.length === 0) progress('There is no migration in that range, so the script does nothing.');
  if (output === undefined) return printResult(options, { provider, ...script, sql }, sql);
  writeFiles(new Map([[resolve(output), `${sql}\n`]]));
  printResult(options, { provider, ...script, file: output }, `Wrote ${output}`);
}
