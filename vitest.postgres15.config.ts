import { suite } from './vitest.config.ts';

// West of UTC, where the zone of `npm test` is east of it.
process.env.TZ = 'America/St_Johns';

export default suite({
  include: [
    'test/{database,features,orm,queries,execution,values,schema,differential,migrations,debian}/**/*.test.ts',
    'test/cli/{check,baseline,dump}.test.ts',
  ],
  // These take minutes. `script-links` runs the SQL of the first two on this server.
  exclude: [
    'test/schema/{meaning-*,random-links}.test.ts',
    'test/values/large.test.ts',
    'test/migrations/processes.test.ts',
  ],
  env: { BRACKISH_TEST_POSTGRES15: '1' },
  globalSetup: 'test/support/global-setup-postgres15.ts',
});
