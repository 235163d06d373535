import { defineEntity, p, sortKey } from 'brackish';
import { migratedModel } from './spec.ts';

/** One nullable property of each type. */
function everyType() {
  return {
    text: p.text().nullable(),
    short: p.string().length(10).nullable(),
    padded: p.character().length(3).nullable(),
    small: p.smallint().nullable(),
    int: p.integer().nullable(),
    big: p.bigint().nullable(),
    bigNumber: p.bigint('number').nullable(),
    price: p.decimal().precision(10).scale(2).nullable(),
    wide: p.decimal().precision(20).scale(2).nullable(),
    float: p.float().nullable(),
    double: p.double().nullable(),
    flag: p.boolean().nullable(),
    uuid: p.uuid().nullable(),
    day: p.date().nullable(),
    time: p.time().nullable(),
    instant: p.datetime().nullable(),
    diet: p.enum(['plants', "it's ?"]).nullable(),
    level: p.enum([1, 2]).nullable(),
    tags: p.array().nullable(),
    counts: p.integer().array().nullable(),
    diets: p.enum(['plants', 'meat']).array().nullable(),
    doc: p.json().nullable(),
  };
}

export const Parts = defineEntity({ name: 'Parts', embeddable: true, properties: everyType() });

export const Tank = defineEntity({
  name: 'Tank',
  properties: { id: p.integer().primary(), specimens: () => p.oneToMany(Specimen).mappedBy('tank') },
});

export const Specimen = defineEntity({
  name: 'Specimen',
  properties: {
    id: p.integer().primary(),
    ...everyType(),
    bytes: p.uint8array().nullable(),
    textKey: sortKey('text'),
    tank: () => p.manyToOne(Tank).nullable(),
    inline: () => p.embedded(Parts).nullable(),
    object: () => p.embedded(Parts).object().nullable(),
    list: () => p.embedded(Parts).array().nullable(),
  },
});

export const model = migratedModel({ entities: [Parts, Tank, Specimen] });
