import type { ProviderName } from '../../model/options.ts';

export const PROVIDER_NAMES: readonly ProviderName[] = ['postgres', 'sqlite'];
