import { defineEntity, defineModel, Migration, p } from 'brackish';

export const Note = defineEntity({ name: 'Note', properties: { id: p.integer().primary(), text: p.text() } });

function side(id) {
  class Init extends Migration {
    override up() {
      this.addSql(`create table note (id ${id}, text text not null)`);
      this.addSql("insert into note (text) values ('seed')");
    }
  }
  return { migrations: [{ name: '20260101000000_init', class: Init }] };
}

export const model = defineModel({
  entities: [Note],
  postgres: side('serial primary key'),
  sqlite: side('integer primary key autoincrement'),
});
