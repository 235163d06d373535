import { Migration } from 'brackish';

export default class extends Migration {
  override async up(): Promise<void> {
    this.addSql([
      'create table `ocean_fish` (',
      '  `id` integer not null constraint `ocean_fish_pkey` primary key autoincrement,',
      '  `name` text not null,',
      '  `length` integer not null,',
      '  `weight` numeric(9,3),',
      '  `sighted_at` datetime,',
      '  `habitat_id` integer,',
      '  constraint `ocean_fish_habitat_id_foreign` foreign key (`habitat_id`) references `ocean_habitat` (`id`) on delete cascade,',
      '  constraint `ocean_fish_id_guard` check (`id` <= 2147483647)',
      ')',
    ].join('\n'));
    this.addSql([
      'create table `ocean_habitat` (',
      '  `id` integer not null constraint `ocean_habitat_pkey` primary key autoincrement,',
      '  `name` text not null,',
      '  constraint `ocean_habitat_id_guard` check (`id` <= 2147483647)',
      ')',
    ].join('\n'));
    this.addSql('create index `ocean_fish_name_index` on `ocean_fish` (`name`)');
    this.addSql('create index `ocean_fish_habitat_id_index` on `ocean_fish` (`habitat_id`)');
    this.addSql('create unique index `ocean_habitat_name_unique` on `ocean_habitat` (`name`)');
  }

  override async down(): Promise<void> {
    this.addSql('drop table `ocean_habitat`');
    this.addSql('drop table `ocean_fish`');
  }
}
