import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { startEmbeddedServer } from '../../src/platforms/testing/embedded-server.ts';
import { setUpRun } from './global-setup.ts';

export default function setUp(project: TestProject): Promise<() => Promise<void>> {
  const binaries = process.env.BRACKISH_TEST_POSTGRES15_BIN || '/usr/lib/postgresql/15/bin';
  const initdb = join(binaries, 'initdb');
  if (!existsSync(initdb) || !execFileSync(initdb, ['--version'], { encoding: 'utf8' }).includes('(PostgreSQL) 15.')) {
    throw new Error(
      `PostgreSQL 15 is not in ${binaries}. Run scripts/install-postgres15.sh, or set BRACKISH_TEST_POSTGRES15_BIN.`,
    );
  }
  return setUpRun(project, () =>
    startEmbeddedServer({
      binaries,
      // Turkish also changes what `upper` and `lower` do to the ASCII letter i.
      icuLocale: 'tr-TR',
      settings: [
        "timezone = 'Asia/Kathmandu'",
        "datestyle = 'SQL, DMY'",
        'extra_float_digits = 0',
        'standard_conforming_strings = off',
      ],
    }),
  );
}
