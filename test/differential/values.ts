import fc from 'fast-check';

export const { constantFrom: among } = fc;

/** One of several arbitraries, each after its weight. */
export function weighted(...choices: [number, fc.Arbitrary<unknown>][]) {
  return fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
}

/** A value that its column may have to change or refuse, so that the oracle cannot say what becomes of it. */
export class Odd {
  value: unknown;

  constructor(value: unknown) {
    this.value = value;
  }
}

const character = weighted(
  [4, among(...'abAB')],
  [2, among(...'éÉßẞσςΣıİiIkK\u212a\u0301ǅ')],
  [3, among(...'\'"`\\?%_*[]^$.-+(){}|,:;/ 01')],
  [2, among(...'\n\r\t\u0001\u007f\u2028\ue000\ufeff\ufffd\ufffe\uffff😀𐐀𐐨\u{10ffff}')],
);
const textUpTo = (maxLength: number) => fc.array(character, { maxLength }).map((all) => all.join(''));
export const text = weighted(
  [6, textUpTo(5)],
  [
    1,
    among(
      'null',
      'NULL',
      'true',
      '1',
      '1.0',
      '1e3',
      '[]',
      '{}',
      '["a"]',
      '{a,b}',
      '??',
      '\\?',
      '$1',
      '$$',
      '--',
      '/*',
      "E'",
      '2024-01-01',
      'default',
    ),
  ],
);
const badText = among('a\0', '\ud800', 'a\udc00');

const integer = (bits: number) => {
  const half = 2n ** BigInt(bits - 1);
  return fc.oneof(fc.bigInt(-3n, 3n), among(-half, half - 1n), fc.bigInt(-half, half - 1n));
};
const decimal = (precision: number, scale: number) => {
  const most = 10n ** BigInt(precision) - 1n;
  return fc.oneof(fc.bigInt(-1100n, 1100n), among(most, -most, most - 1n, 0n), fc.bigInt(-most, most)).map((units) => {
    const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
    return `${units < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  });
};
const float = fc
  .oneof(
    among(
      0,
      1,
      -1,
      0.1,
      0.5,
      0.30000000000000004,
      5e-324,
      2.2250738585072014e-308,
      Number.MAX_VALUE,
      2 ** 53,
      2 ** 63,
      1e21,
      1e-7,
    ),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer().map((n) => n / 7),
    fc.integer().map((n) => n * 1234567891.1),
  )
  .map((number) => number + 0);
const oddNumber = among(
  1.5,
  -0.5,
  -0,
  1.005,
  '1.005',
  '-0.004',
  '1e2',
  ' 2',
  40000,
  2 ** 31,
  2n ** 63n,
  -(2n ** 63n) - 1n,
  1e30,
  '1e40',
  NaN,
  Infinity,
  'x',
  '',
);
const instant = fc.oneof(
  among(0, -1, 1, 1709164800000, -62135596800000, 253402300799999).map((time) => new Date(time)),
  fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
);
const uuid = fc.oneof(fc.uuid(), among('00000000-0000-0000-0000-000000000000', '12345678-1234-1234-1234-1234567890e1'));
const oddUuid = fc.oneof(
  uuid.map((id) => id.toUpperCase()),
  among('nope', '', 'A0EEBC999C0B4EF8BB6D6BB9BD380A11'),
);

// No key ends in a backslash: once Node 24's JSON.parse has read the key `\`, it can give that for a line break too.
export const jsonKey = weighted(
  [8, among('a', 'b')],
  [3, among('', '0', 'a.b', 'a"b', "'", '\\a', '?', '$', '[0]', ' ', 'é', '😀', '\n', 'key', 'value', '\uffff')],
);
export const jsonScalar = weighted([3, among(0, 1, 2, true, false, 'a', 'b', '1')], [1, float], [2, text]);
const jsonUpTo = (depth: number) => {
  const leaf = weighted([8, jsonScalar], [1, among(null)]);
  if (depth === 0) return leaf;
  const inner = jsonUpTo(depth - 1);
  const object = fc.dictionary(jsonKey, inner, { maxKeys: 3, noNullPrototype: true });
  return weighted([depth > 2 ? 1 : 5, leaf], [2, fc.array(inner, { maxLength: 3 })], [depth > 2 ? 7 : 2, object]);
};
export const json = jsonUpTo(3);
export const innerJson = jsonUpTo(2);

const kind = (family: string, valid, odd) => ({ family, valid, odd: odd.map((value) => new Odd(value)) });
const list = (valid, odd) =>
  kind('array', fc.array(valid, { maxLength: 3 }), fc.array(odd, { minLength: 1, maxLength: 2 }));
const int = integer(32).map(Number);

/** For each kind of property: values that must come back unchanged, and odd ones. */
export const kinds = {
  text: kind('text', text, badText),
  short: kind('text', textUpTo(4), fc.oneof(badText, among('abcde', 'abcd ', '😀😀😀😀😀'))),
  padded: kind(
    'text',
    fc.tuple(character, character, among(' ', 'a')).map((all) => all.join('')),
    among('', 'a', 'abcd', 'abc '),
  ),
  small: kind('number', integer(16).map(Number), oddNumber),
  int: kind('number', int, oddNumber),
  big: kind('number', fc.oneof(integer(64), fc.bigInt(2n ** 53n - 1n, 2n ** 53n + 3n)), oddNumber),
  price: kind('decimal', decimal(15, 2), oddNumber),
  wide: kind('decimal', decimal(30, 4), oddNumber),
  float: kind('number', float, oddNumber),
  flag: kind('boolean', fc.boolean(), among(2, 'yes')),
  diet: kind('text', among('plants', "it's ?", 'Meat'), among('meat', '')),
  level: kind('enum', among(0, 2, 10), among(1, 2.5)),
  uuid: kind('token', uuid, oddUuid),
  day: kind(
    'token',
    instant.map((date) => date.toISOString().slice(0, 10)),
    among('2023-02-30', '0000-01-01', '2024-1-1', '', new Date(0)),
  ),
  time: kind(
    'token',
    fc.oneof(
      among('00:00:00', '24:00:00', '09:05:00', '09:05:00.5'),
      instant.map((date) =>
        date
          .toISOString()
          .slice(11, 23)
          .replace(/\.?0*$/, ''),
      ),
    ),
    among('9:05', '09:05', '23:59:59.9996', '09:05:00.500', '25:00', 'noon'),
  ),
  instant: kind('instant', instant, among(new Date(NaN), new Date(8e15), new Date(-8e15), '2024-02-29T09:05:00+02:00')),
  bytes: kind(
    'bytes',
    fc.array(among(0, 1, 39, 63, 92, 255), { maxLength: 3 }).map((all) => Uint8Array.from(all)),
    among(new Uint8Array(300)),
  ),
  doc: kind('json', json, among({ a: NaN }, { a: '\0' }, { '\ud800': 1 }, { a: new Date(0) }, { a: undefined }, [-0])),
  words: list(text, fc.oneof(badText, among(null, 1))),
  counts: list(int, oddNumber),
  floats: list(float, oddNumber),
  prices: list(decimal(20, 2), oddNumber),
  // Keys come from few values, so that rows meet.
  id: kind('number', fc.integer({ min: 1, max: 24 }), among(1.5, 2 ** 31, -1)),
  code: kind(
    'text',
    fc.tuple(among(..."aA?'😀\\"), among('', ' ', 'b', 'B')).map((all) => all.join('')),
    badText,
  ),
  rank: kind('number', fc.integer({ min: 5, max: 9 }), among(13, null)),
  tankId: kind('number', among(1n, 2n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 62n + 1n), among(2n ** 63n)),
  labelId: kind(
    'token',
    among(...['00', '0a', '9f', 'a0', 'ff'].map((start) => `${start}eebc99-9c0b-4ef8-bb6d-6bb9bd380a11`)),
    oddUuid,
  ),
  zone: kind('text', among('a', 'B', "?'", '😀'), badText),
  place: kind('number', among(-1n, 2n ** 53n, 2n ** 53n + 1n), among(2n ** 63n)),
};
