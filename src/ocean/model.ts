import { defineModel } from 'brackish';
import { migrations as postgres } from '../../migrations/postgres/index.ts';
import { migrations as sqlite } from '../../migrations/sqlite/index.ts';
import { Fish, Habitat } from './entities.ts';

export const model = defineModel({
  entities: [Fish, Habitat],
  postgres: { schema: 'ocean', migrations: postgres },
  sqlite: { tablePrefix: 'ocean_', migrations: sqlite },
});
