import fc from 'fast-check';
import { expect, test } from 'vitest';
import { instantText, usualMilliseconds } from '../../src/values/instant-text.ts';

const instants = fc.date({
  min: new Date('0001-01-01T00:00:00.000Z'),
  max: new Date('9999-12-31T23:59:59.999Z'),
  noInvalidDate: true,
});

test('an instant is written as toISOString writes it, and read back from that and from the text of Postgres', () => {
  fc.assert(
    fc.property(instants, (instant) => {
      const text = instant.toISOString();
      expect(instantText(instant)).toBe(text);
      expect(usualMilliseconds(text)).toBe(instant.getTime());
      expect(usualMilliseconds(text.replace('T', ' ').replace(/\.?0*Z$/, '+00'))).toBe(instant.getTime());
    }),
    { numRuns: 5000 },
  );
});

test.each([
  '2023-02-29 00:00:00',
  '1900-02-29 00:00:00',
  '2024-04-31 00:00:00',
  '2024-13-01 00:00:00',
  '2024-01-00 00:00:00',
  '0000-01-01 00:00:00',
  '2024-01-01 24:00:00',
  '2024-01-01 00:00:60',
  '2024-01-01 00:00:00.0005',
  '2024-01-01 00:00:00+01',
  '2024-01-01 00:00:00+00 BC',
])('%s is left to the full parser', (text) => {
  expect(usualMilliseconds(text)).toBeUndefined();
});
