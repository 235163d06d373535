import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Model } from '../../mapping/mapping.ts';
import { readSet, type MigrationSet } from '../files/migration-set.ts';
import { renderIndex } from '../files/render.ts';
import type { Project } from '../project/config.ts';
import { importExtensionOf } from '../project/import-extension.ts';
import { loadModel } from '../project/load-model.ts';
import { PROVIDER_NAMES } from '../project/provider-names.ts';

export function setsOf({ migrationsFolder }: Project): MigrationSet[] {
  return PROVIDER_NAMES.map((provider) => readSet(migrationsFolder, provider));
}

/** Loads the model as if each `index.ts` listed its set: the file may be missing, in conflict, or out of date. */
export function loadModelWith({ modelFile }: Project, sets: readonly MigrationSet[]): Promise<Model> {
  const extension = importExtensionOf(modelFile);
  return loadModel(modelFile, new Map(sets.map((set) => [set.index, renderIndex(set.names, extension)])));
}

/** Loads the model as the app does, for a command that works on a database. */
export function loadAppModel({ modelFile }: Project): Promise<Model> {
  return loadModel(modelFile, new Map());
}

/** The same, but also in the middle of a merge, where a migration must be reverted before it can be rebased. */
export function loadMergingModel(project: Project): Promise<Model> {
  const { migrationsFolder } = project;
  const inConflict = PROVIDER_NAMES.filter((provider) => {
    const index = join(migrationsFolder, provider, 'index.ts');
    return existsSync(index) && readFileSync(index, 'utf8').includes('<<<<<<<');
  });
  if (inConflict.length === 0) return loadAppModel(project);
  return loadModelWith(
    project,
    inConflict.map((provider) => readSet(migrationsFolder, provider)),
  );
}
