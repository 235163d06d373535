import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { freshFolder } from '../support/providers.ts';

const checkout = resolve(import.meta.dirname, '../..');

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

/** A user's project outside the checkout, with this checkout's sources installed as `brackish`. */
export class Project {
  readonly folder: string;

  private constructor(folder: string) {
    this.folder = folder;
  }

  static async with(files: Record<string, string | object>): Promise<Project> {
    const project = new Project(await freshFolder());
    const modules = join(project.folder, 'node_modules');
    mkdirSync(modules);
    symlinkSync(checkout, join(modules, 'brackish'), 'junction');
    for (const name of ['@mikro-orm', 'reflect-metadata']) {
      symlinkSync(join(checkout, 'node_modules', name), join(modules, name), 'junction');
    }
    project.write(files);
    return project;
  }

  write(files: Record<string, string | object>): void {
    for (const [name, content] of Object.entries(files)) {
      const path = join(this.folder, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content, null, 2));
    }
  }

  read(name: string): string {
    return readFileSync(join(this.folder, name), 'utf8');
  }

  /** The names of a provider's migrations. */
  migrations(provider: string): string[] {
    const files = readdirSync(join(this.folder, 'migrations', provider));
    return files.flatMap((file) => /^(\d.*)\.ts$/.exec(file)?.[1] ?? []).sort();
  }

  brackish(...args: string[]): Promise<Outcome> {
    return this.node(join(checkout, 'src/cli/bin.ts'), ...args);
  }

  node(...args: string[]): Promise<Outcome> {
    const flags = ['--conditions=brackish-source', '--disable-warning=ExperimentalWarning'];
    return new Promise((done) => {
      execFile(process.execPath, [...flags, ...args], { cwd: this.folder }, (error, stdout, stderr) =>
        done({ code: error ? Number(error.code ?? -1) : 0, stdout, stderr }),
      );
    });
  }
}
