import { defineEntity, p } from 'brackish';
import { migratedModel } from '../support/spec.ts';

export const Tag = defineEntity({ name: 'Tag', properties: { id: p.integer().primary() } });
export const Entry = defineEntity({
  name: 'Entry',
  properties: {
    name: p.string().primary(),
    step: p.integer(),
    tag: () => p.manyToOne(Tag).nullable(),
    tags: () => p.manyToMany(Tag),
    // Rows that differ in whether they give this cannot share a statement.
    at: p.datetime().defaultRaw('current_timestamp'),
  },
});
export const model = migratedModel({ entities: [Tag, Entry] });
export const TAGS = [1, 2, 3];
