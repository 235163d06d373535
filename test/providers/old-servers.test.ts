import { expect, test } from 'vitest';
import { classify } from '../../src/providers/postgres/classify.ts';
import { open } from 'brackish/node';
import { postgres } from '../support/providers.ts';
import { model } from '../support/specimen.ts';
import { failure } from '../support/spec.ts';

// As PostgreSQL 12.22 sent them.
const ERRORS = [
  ['42883', 'function gen_random_uuid() does not exist'],
  ['42883', 'function min_scale(numeric) does not exist'],
  ['42601', 'syntax error at or near "expression"'],
];

test.each(ERRORS)('%s "%s" is DATABASE_UNSUPPORTED on Postgres 12, and a mistake on 13', (code, message) => {
  const from = (serverVersion) =>
    classify(Object.assign(new Error(message), { severity: 'ERROR', code, serverVersion }));
  expect(from(12)).toEqual({ code: 'DATABASE_UNSUPPORTED', reason: expect.stringContaining('needs 13 or later') });
  expect(from(13).code).toBe('QUERY_INVALID');
});

test('an error of the server comes with its version', async () => {
  await using db = await open(model, await postgres.freshDatabase());
  const [{ major }] = await db.em().execute(`select current_setting('server_version_num')::int / 10000 as major`);
  const error = await failure(db.em().execute('select no_such_function()'), 'QUERY_INVALID');
  expect(error.cause.serverVersion).toBe(major);
});
