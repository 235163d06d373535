import type { ProviderName } from '../../model/options.ts';

/** One reason for `migration:check` to fail. */
export interface Finding {
  kind: string;
  /** Absent for a finding about both sets. */
  provider?: ProviderName;
  migration?: string;
  table?: string;
  message: string;
}

export interface Report {
  findings: Finding[];
  /** Worth knowing, and no reason to fail. */
  notes: string[];
}
