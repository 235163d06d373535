import { parseArray } from './array-text.ts';
import { valueTooLarge, type Received } from './long-rows.ts';

type Parser = (text: string) => unknown;

const HEX_PIECE = 1 << 24;

function asText(field: Received): string {
  if (typeof field !== 'string') throw valueTooLarge();
  return field;
}

const asJson: Parser = (text) => JSON.parse(asText(text)) as unknown;

/** Bytes come as hex, so half of the longest value is already too long for a string. */
function asBytes(field: Received): Buffer {
  if (typeof field === 'string') return Buffer.from(field.slice(2), 'hex');
  const bytes = Buffer.alloc((field.length - 2) / 2);
  for (let at = 2; at < field.length; at += HEX_PIECE)
    bytes.write(field.toString('latin1', at, at + HEX_PIECE), (at - 2) / 2, 'hex');
  return bytes;
}

/** The OID of each type, that of its array, and its parser. What a number or a `Date` would change stays text. */
const TYPES: Readonly<Record<string, readonly [number, number, Parser]>> = {
  bool: [16, 1000, (text) => text === 't'],
  bytea: [17, 1001, asBytes],
  int2: [21, 1005, Number],
  int4: [23, 1007, Number],
  oid: [26, 1028, Number],
  float4: [700, 1021, Number],
  float8: [701, 1022, Number],
  json: [114, 199, asJson],
  jsonb: [3802, 3807, asJson],
  int8: [20, 1016, asText],
  numeric: [1700, 1231, asText],
  money: [790, 791, asText],
  date: [1082, 1182, asText],
  time: [1083, 1183, asText],
  timetz: [1266, 1270, asText],
  timestamp: [1114, 1115, asText],
  timestamptz: [1184, 1185, asText],
  interval: [1186, 1187, asText],
  char: [18, 1002, asText],
  name: [19, 1003, asText],
  text: [25, 1009, asText],
  bpchar: [1042, 1014, asText],
  varchar: [1043, 1015, asText],
  uuid: [2950, 2951, asText],
  inet: [869, 1041, asText],
  cidr: [650, 651, asText],
  macaddr: [829, 1040, asText],
};

/** Parsers for one pool, which never consult the ones that `pg` shares across the process. */
export function typeParsers(): { getTypeParser(oid: number): Parser } {
  const parsers = new Map<number, Parser>();
  for (const [oid, arrayOid, parse] of Object.values(TYPES)) {
    parsers.set(oid, parse).set(arrayOid, (text) => parseArray(asText(text), parse));
  }
  return { getTypeParser: (oid) => parsers.get(oid) ?? asText };
}
