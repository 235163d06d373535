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

const results = new WeakMap<Error, object>();

/** For a failure that has findings: `throw withResult(error, data)` puts them in the JSON document beside the error. */
export function withResult<T extends Error>(error: T, data: object): T {
  results.set(error, data);
  return error;
}

export function resultOf(error: unknown): object | undefined {
  return error instanceof Error ? results.get(error) : undefined;
}
