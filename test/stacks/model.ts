import { EntityRepository } from '@mikro-orm/sql';
import { defineEntity, p } from 'brackish';
import { migratedModel } from '../support/spec.ts';

export class NoteRepository extends EntityRepository {
  async texts() {
    return (await this.findAll({ orderBy: { text: 'asc' } })).map(({ text }) => text);
  }
}

export const Note = defineEntity({
  name: 'Note',
  repository: () => NoteRepository,
  properties: { id: p.integer().primary(), owner: p.string(), text: p.string() },
  filters: { tenant: { cond: ({ owner }) => ({ owner }), default: true } },
});

export const Reef = defineEntity({
  name: 'Reef',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    fishes: () => p.oneToMany(Fish).mappedBy('reef'),
    visitors: () => p.manyToMany(Fish),
  },
});

export const Fish = defineEntity({
  name: 'Fish',
  properties: { id: p.integer().primary(), name: p.string(), reef: () => p.manyToOne(Reef).ref() },
});

export const model = migratedModel({ entities: [Note, Reef, Fish] });
