import { defineEntity, p, Type } from '@mikro-orm/core';
import { param } from 'brackish';
import { describe, expect, test } from 'vitest';
import { Prefixed } from '../support/prefixed-type.ts';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

/** A key that is an object, with no text of its own. */
class Serial {
  digits: number;
  constructor(digits: number) {
    this.digits = digits;
  }
}

class SerialType extends Type<Serial, number> {
  override getColumnType = () => 'int';
  override convertToDatabaseValue = (value) => value?.digits;
  override convertToJSValue = (value) => value && new Serial(value);
}

const key = () => p.type(Prefixed).primary();
const Tag = defineEntity({ name: 'Tag', properties: { id: key() } });
const Engine = defineEntity({
  name: 'Engine',
  properties: { id: p.type(SerialType).autoincrement(false).primary(), tags: () => p.manyToMany(Tag) },
});
const Yard = defineEntity({ name: 'Yard', properties: { id: p.integer().primary() } });
const Slip = defineEntity({
  name: 'Slip',
  properties: { yard: () => p.manyToOne(Yard).primary(), code: key(), tags: () => p.manyToMany(Tag) },
});
const Hull = defineEntity({
  name: 'Hull',
  properties: { id: p.integer().primary(), slip: () => p.manyToOne(Slip) },
});
const Permit = defineEntity({
  name: 'Permit',
  inheritance: 'tpt',
  properties: { tag: () => p.manyToOne(Tag).primary(), no: p.integer().primary(), version: p.integer().version() },
});
const Licence = defineEntity({ name: 'Licence', extends: Permit, properties: { holder: p.string() } });
const Photo = defineEntity({
  name: 'Photo',
  properties: {
    id: key(),
    notes: () => p.oneToMany(Note).mappedBy('about'),
    tags: () => p.manyToMany(Tag).owner().pivotTable('tagging').discriminator('tagged'),
  },
});
const Film = defineEntity({
  name: 'Film',
  properties: {
    id: key(),
    notes: () => p.oneToMany(Note).mappedBy('about'),
    tags: () => p.manyToMany(Tag).owner().pivotTable('tagging').discriminator('tagged'),
  },
});
const Note = defineEntity({
  name: 'Note',
  properties: { id: p.integer().primary(), about: () => p.manyToOne([Photo, Film]) },
});
const Album = defineEntity({
  name: 'Album',
  properties: { id: key(), items: () => p.manyToMany([Photo, Film]).owner().discriminator('item') },
});
const model = migratedModel({ entities: [Tag, Engine, Yard, Slip, Hull, Permit, Licence, Photo, Film, Note, Album] });

const ids = (entities) => Array.from(entities, ({ id }) => id).sort();

describe.each(targets)('shapes of keys with a custom type on $name', (target) => {
  const store = useDatabase(target, model);
  const fresh = store.em;

  test('owners whose keys are objects each get their own items', async () => {
    const em = fresh();
    for (const digits of [1, 2])
      em.create(Engine, { id: new Serial(digits), tags: [em.create(Tag, { id: `t${digits}` })] });
    await em.flush();
    const engines = await fresh().findAll(Engine, { populate: ['tags'], orderBy: { id: 'asc' } });
    expect(engines.map(({ tags }) => ids(tags))).toEqual([['t1'], ['t2']]);
    expect(await engines[0].tags.loadCount(true)).toBe(1);
  });

  test('a key with a generated part is referred to in the flush that stores it', async () => {
    const em = fresh();
    const slip = em.create(Slip, { yard: em.create(Yard, {}), code: 'a', tags: [em.create(Tag, { id: 't' })] });
    em.create(Hull, { id: 1, slip });
    await em.flush();
    const hull = await fresh().findOneOrFail(Hull, { slip }, { populate: ['slip.tags'] });
    expect([hull.slip.code, ids(hull.slip.tags)]).toEqual(['a', ['t']]);
  });

  test('a flush updates each table of a versioned hierarchy', async () => {
    const em = fresh();
    const tag = em.create(Tag, { id: 't' });
    const licences = [1, 2].map((no) => em.create(Licence, { tag, no, holder: 'Ann' }));
    await em.flush();
    for (const licence of licences) licence.holder = 'Bob';
    await em.flush();
    expect(await fresh().count(Licence, { holder: 'Bob' })).toBe(2);
  });

  test('a polymorphic relation converts the key and not the discriminator', async () => {
    const em = fresh();
    const [photo, film] = [em.create(Photo, { id: 'a' }), em.create(Film, { id: 'a' })];
    em.create(Note, { id: 1, about: photo });
    await em.flush();
    await em.insert(Note, { id: 2, about: film });
    await em.insertMany(Note, [{ id: 3, about: film }]);
    expect(ids(await fresh().find(Note, { about: film }))).toEqual([2, 3]);
    expect(ids(await fresh().find(Note, { about: { $in: [photo] } }))).toEqual([1]);
    expect(ids((await fresh().findOneOrFail(Film, 'a', { populate: ['notes'] })).notes)).toEqual([2, 3]);
    const { about } = await fresh().findOneOrFail(Note, 2, { populate: ['about'] });
    expect([about.constructor, about.id]).toEqual([Film.class, 'a']);
  });

  test('a polymorphic many-to-many loads by the stored keys', async () => {
    const em = fresh();
    const photo = em.create(Photo, { id: 'a', tags: [em.create(Tag, { id: 't' })] });
    const film = em.create(Film, { id: 'b', tags: [em.create(Tag, { id: 'u' })] });
    em.create(Album, { id: 'x', items: [photo, film] });
    await em.flush();
    expect(ids((await fresh().findOneOrFail(Photo, 'a', { populate: ['tags'] })).tags)).toEqual(['t']);
    expect(ids((await fresh().findOneOrFail(Film, 'b', { populate: ['tags'] })).tags)).toEqual(['u']);
    expect(ids((await fresh().findOneOrFail(Album, 'x', { populate: ['items'] })).items)).toEqual(['a', 'b']);
  });

  test('prepared queries, aggregates and the cache convert keys once', async () => {
    const em = fresh();
    const slip = em.create(Slip, { yard: em.create(Yard, { id: 1 }), code: 'a', tags: [em.create(Tag, { id: 't' })] });
    em.create(Hull, { id: 1, slip });
    await em.flush();
    const byTag = store.db.prepare(Slip, { where: { tags: { id: param('tag') }, code: 'a' } });
    expect(await byTag.all({ tag: 't' })).toHaveLength(1);
    expect(await em.aggregate(Hull, { where: { slip }, max: ['id'] })).toMatchObject({ max: { id: 1 } });
    for (const [tags, count] of [
      ['t', 1],
      ['u', 0],
    ])
      expect(await em.count(Slip, { tags }, { cache: 1000 })).toBe(count);
  });
});
