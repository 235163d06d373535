import { BrackishError } from '../../errors.ts';
import type { Model } from '../../index.ts';
import { isModel } from '../../mapping/mapping.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { loadModule } from './load-module.ts';

/** `standIns` holds, by path, text to use in place of a file. */
export async function loadModel(file: string, standIns: ReadonlyMap<string, string>): Promise<Model> {
  const exports = await loadModule(file, standIns);
  // A CommonJS file's exports may all be under `default`.
  const model = [exports.model, exports.default, (exports.default as { model?: unknown } | undefined)?.model].find(
    isModel,
  );
  if (model) return model;
  throw new BrackishError(
    'CONFIG_INVALID',
    `${shownPath(file)} exports no model. Write: export const model = defineModel({ entities: [...] });`,
  );
}
