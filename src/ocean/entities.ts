import { defineEntity, p, type InferEntity } from 'brackish';

export const Habitat = defineEntity({
  name: 'Habitat',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    fish: () => p.oneToMany(Fish).mappedBy('habitat'),
  },
});
export type Habitat = InferEntity<typeof Habitat>;

export const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string().index(),
    /** In metres. */
    length: p.integer(),
    /** In kilograms. A decimal is text in JavaScript, so that it stays exact. */
    weight: p.decimal().precision(9).scale(3).nullable(),
    sightedAt: p.datetime().nullable(),
    /** Deleting a habitat deletes its fish. */
    habitat: () => p.manyToOne(Habitat).inversedBy('fish').nullable().deleteRule('cascade').index(),
  },
});
export type Fish = InferEntity<typeof Fish>;
