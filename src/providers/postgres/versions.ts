/** What Brackish's SQL, or a migration that it wrote, can use and an older server lacks: the error, and who has it. */
const FEATURES: readonly { name: string; since: number; state: string; message: RegExp }[] = [
  { name: 'gen_random_uuid()', since: 13, state: '42883', message: /\bgen_random_uuid\(\)/ },
  { name: 'min_scale()', since: 13, state: '42883', message: /\bmin_scale\(/ },
  { name: 'trim_scale()', since: 13, state: '42883', message: /\btrim_scale\(/ },
  { name: '"drop expression"', since: 13, state: '42601', message: /\Wexpression\W/i },
  { name: 'date_bin()', since: 14, state: '42883', message: /\bdate_bin\(/ },
];

/** Says what the server lacks, if that is why it refused a statement. A message in any language has the name in it. */
export function lackedFeature(state: string, message: string, serverVersion = Infinity): string | undefined {
  const feature = FEATURES.find(
    (each) => serverVersion < each.since && each.state === state && each.message.test(message),
  );
  return feature && `PostgreSQL ${serverVersion} has no ${feature.name}, which needs ${feature.since} or later`;
}
