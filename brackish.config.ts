import type { BrackishConfig } from 'brackish/node';

export default { model: './src/ocean/model.ts', migrations: './migrations' } satisfies BrackishConfig;
