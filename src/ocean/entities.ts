import { defineEntity, p, sortKey, type InferEntity } from 'brackish';

export const Habitat = defineEntity({
  name: 'Habitat',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    /** In metres below the surface. */
    depth: p.integer().nullable().check('depth >= 0'),
    fish: () => p.oneToMany(Fish).mappedBy('habitat'),
  },
});
export type Habitat = InferEntity<typeof Habitat>;

export const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string().index(),
    /** The name with case and accents folded, to list and search by. Brackish writes it. */
    nameKey: sortKey('name').index(),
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
