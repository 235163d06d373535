import { Type } from '@mikro-orm/core';
import { defineEntity, p } from 'brackish';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isSameBytes } from '../../src/values/bytes.ts';
import { writeJson } from '../../src/values/json.ts';
import { checkText } from '../../src/values/text.ts';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

/** Does not say how it is compared. */
class Reversed extends Type {
  override convertToDatabaseValue = (value) => value && Uint8Array.from(value).reverse();
  override convertToJSValue = this.convertToDatabaseValue;
  override getColumnType = () => 'bytea';
}

const Cover = defineEntity({ name: 'Cover', embeddable: true, properties: { image: p.uint8array() } });
const Album = defineEntity({ name: 'Album', properties: { id: p.integer().primary() } });
const Photo = defineEntity({
  name: 'Photo',
  properties: {
    id: p.integer().primary(),
    album: () => p.manyToOne(Album).nullable().deleteRule('set null'),
    bytes: p.uint8array(),
    blob: p.blob(),
    custom: p.type(Reversed),
    cover: () => p.embedded(Cover),
    caption: p.text(),
    tags: p.json(),
  },
});
const model = migratedModel({ entities: [Album, Photo, Cover], postgres: {}, sqlite: {} });

const SIZE = 10_003;
const zeros = () => new Uint8Array(SIZE);
const photo = () => ({
  id: 1,
  bytes: zeros(),
  blob: zeros(),
  custom: zeros(),
  cover: { image: zeros() },
  caption: 'a'.repeat(SIZE),
  tags: { list: [1] },
});
const bytesOf = ({ bytes, blob, custom, cover }) => [bytes, blob, custom, cover.image];

describe('bytes are the same only if every bit is', () => {
  test.each([
    ['zeros, whose sign a double does not compare', () => 0],
    ['those of NaN', () => 255],
    ['any others', (at) => at * 37],
  ])('%s', (_, byteAt) => {
    for (const [length, offset] of [5, 128, 141].flatMap((length) => [0, 3, 8].map((offset) => [length, offset]))) {
      const one = Uint8Array.from({ length }, (_, at) => byteAt(at));
      const other = Buffer.alloc(offset + length + 9, 1).subarray(offset, offset + length);
      other.set(one);
      const missed = [];
      for (let bit = 0; bit < length * 8; bit++) {
        other[bit >> 3] ^= 1 << (bit % 8);
        if (isSameBytes(one, other) || isSameBytes(other, one)) missed.push(bit);
        other.set(one);
      }
      expect(missed).toEqual([]);
      expect([isSameBytes(one, other), isSameBytes(one, other.subarray(0, -1))]).toEqual([true, false]);
    }
  });
});

test('where strings have no isWellFormed, half of a pair is refused wherever it stands, and a whole pair never', () => {
  const method = Object.getOwnPropertyDescriptor(String.prototype, 'isWellFormed');
  const accepts = (text) => {
    try {
      return checkText(text) === text;
    } catch {
      return false;
    }
  };
  const starts = [0, 65_534, 65_535, 65_536].map((length) => 'a'.repeat(length));
  const ends = ['🐟', '🐟🐟a', '\ud83d', '\udc1f', '\ud83da', '\ud83d🐟', '🐟\udc1f'];
  delete String.prototype.isWellFormed;
  const answers = starts.map((start) => ends.map((end) => accepts(start + end)));
  Object.defineProperty(String.prototype, 'isWellFormed', method);
  expect(answers).toEqual(starts.map(() => [true, true, false, false, false, false, false]));
});

test('a list of numbers is written as any other list is', () => {
  expect(writeJson({ b: [1, -0, 1e21], a: [0.5, undefined], 10: [], 9: new Array(1) })).toBe(
    '{"10":[],"9":[null],"a":[0.5,null],"b":[1,0,1e+21]}',
  );
  expect(() => writeJson([1, NaN])).toThrow('NaN');
});

describe.each(targets)('large values on $name', (target) => {
  const logged = [];
  let connection;
  const freshDatabase = async () => (connection = await target.freshDatabase());
  const context = useDatabase({ ...target, freshDatabase }, model, {
    orm: { debug: true, colors: false, logger: (line) => logged.push(line) },
  });

  test('a flush stores one bit that was changed in place, and nothing where none was', async () => {
    await context.em().insert(Photo, photo());
    const em = context.em();
    const loaded = await em.findOneOrFail(Photo, 1);
    for (const at of [7, 5003, SIZE - 1]) {
      for (const bytes of bytesOf(loaded)) bytes[at] = 128;
      await em.flush();
      expect(bytesOf(await context.em().findOneOrFail(Photo, 1)).map((bytes) => bytes[at])).toEqual([
        128, 128, 128, 128,
      ]);
    }
    loaded.bytes = loaded.bytes.slice();
    logged.length = 0;
    await em.flush();
    expect(logged).toEqual([]);
  });

  test('the debug log gives the length of large bytes, and small ones whole', async () => {
    await context.em().insert(Photo, { ...photo(), blob: Uint8Array.of(0xab, 0xcd) });
    expect(logged.findLast((line) => line.includes('insert into'))).toMatch(/<10003 bytes>, .*abcd'/);
  });

  test.each([
    ['entities', (em) => em.findOneOrFail(Photo, 1)],
    ['a prepared query', (em) => context.db.prepare(Photo, {}).one({}, { em })],
  ])('after a cascade, a watch of %s gives a result only if a byte differs', async (_, query) => {
    await context.em().insertMany(Album, [{ id: 1 }, { id: 2 }]);
    await context.em().insert(Photo, photo());
    const results = [];
    let reads = 0;
    const stop = context.db.watch(
      (em) => query(em).finally(() => reads++),
      (result) => {
        results.push(result.bytes[5003]);
        // What the listener does to its result is no change in the database.
        result.bytes[5003] = result.blob[0] = result.tags.list[0] = 128;
      },
    );
    onTestFinished(stop);
    const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 });
    await until(() => expect(results).toEqual([0]));

    await context.em().nativeDelete(Album, 1);
    await until(() => expect(reads).toBe(2));

    const changed = zeros();
    changed[5003] = 128;
    // Through another database object that tells no one, so that the watch hears only of the album.
    await using other = await target.open(model, connection, { notify: false });
    await other.em().nativeUpdate(Photo, 1, { bytes: changed });
    await context.em().nativeDelete(Album, 2);
    await until(() => expect(results).toEqual([0, 128]));
  });
});
