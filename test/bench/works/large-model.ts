import { defineEntity, p } from 'brackish';

const Cover = defineEntity({ name: 'Cover', embeddable: true, properties: { image: p.uint8array().nullable() } });

export const Entry = defineEntity({
  name: 'Entry',
  properties: {
    id: p.integer().primary(),
    views: p.integer().default(0),
    photo: p.uint8array().nullable(),
    blob: p.blob().nullable(),
    text: p.text().nullable(),
    document: p.json().nullable(),
    cover: () => p.embedded(Cover).nullable(),
  },
});

export const entities = [Entry, Cover];
