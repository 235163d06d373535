import 'reflect-metadata';
import { EntityManager, MikroORM } from '@mikro-orm/core';
import { CreateRequestContext, Transactional } from '@mikro-orm/decorators/legacy';
import { InjectRepository, MikroOrmMiddleware, MikroOrmModule } from '@mikro-orm/nestjs';
import { EntityManager as PostgresEntityManager } from '@mikro-orm/postgresql';
import { EntityRepository } from '@mikro-orm/sql';
import { EntityManager as SqliteEntityManager } from '@mikro-orm/sqlite';
import { Controller, Get, Global, Inject, Injectable, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { emptyTables, failure, gate, nodeTargets } from '../support/spec.ts';
import { model, Note, NoteRepository } from './model.ts';

const OWNERS = Array.from({ length: 20 }, (_, at) => `owner${at}`);

/** Holds each request until all have come, so that they are sure to overlap. */
@Injectable()
class Meeting {
  #all = gate();
  #count = 0;

  arrive() {
    const { open, opened } = this.#all;
    if (++this.#count % OWNERS.length > 0) return opened;
    this.#all = gate();
    return open();
  }
}

@Injectable()
class Notes {
  constructor(
    readonly orm: MikroORM,
    @InjectRepository(Note) readonly notes: EntityRepository,
  ) {}

  @Transactional()
  async addAndFail(owner: string) {
    await this.notes.insert({ owner, text: 'lost' });
    throw new Error('on purpose');
  }

  @CreateRequestContext()
  async job(owner: string) {
    this.notes.create({ owner, text: 'job' });
    await this.orm.em.flush();
  }
}

@Controller(':owner')
class NotesController {
  constructor(
    readonly core: EntityManager,
    readonly postgres: PostgresEntityManager,
    readonly sqlite: SqliteEntityManager,
    readonly repository: NoteRepository,
    readonly service: Notes,
    readonly meeting: Meeting,
  ) {}

  @Get()
  async list(@Param('owner') owner: string) {
    this.core.setFilterParams('tenant', { owner });
    await this.meeting.arrive();
    const [own, again] = [await this.postgres.findAll(Note), await this.sqlite.findAll(Note)];
    return { texts: await this.repository.texts(), isOneUnit: own.every((note) => again.includes(note)) };
  }

  @Post(':ending')
  async add(@Param('owner') owner: string, @Param('ending') ending: string) {
    this.service.notes.create({ owner, text: `${owner} ${ending}` });
    await this.meeting.arrive();
    if (ending === 'flush') await this.postgres.flush();
    if (ending === 'fail') await this.service.addAndFail(owner);
  }
}

/** As docs/requests.md has it. */
function appOn(openDatabase) {
  const tokens = [EntityManager, PostgresEntityManager, SqliteEntityManager];

  @Global()
  @Module({
    providers: [
      { provide: 'db', useFactory: openDatabase },
      { provide: MikroORM, useFactory: (db) => db.orm, inject: ['db'] },
      ...tokens.map((provide) => ({ provide, useFactory: (db) => db.orm.em, inject: ['db'] })),
    ],
    exports: ['db', MikroORM, ...tokens],
  })
  class DatabaseModule {
    constructor(@Inject(MikroORM) readonly orm: MikroORM) {}

    configure(consumer) {
      consumer.apply(MikroOrmMiddleware).forRoutes('{*all}');
    }

    onApplicationShutdown() {
      return this.orm.close();
    }
  }

  @Module({
    imports: [DatabaseModule, MikroOrmModule.forFeature([Note])],
    controllers: [NotesController],
    providers: [Notes, Meeting],
  })
  class AppModule {}
  return NestFactory.create(AppModule, { logger: false, abortOnError: false });
}

describe.each(nodeTargets)('Nest on $name', ({ open, freshDatabase }) => {
  let app, db, url;
  beforeAll(async () => {
    app = await appOn(async () => (db = await open(model, await freshDatabase())));
    await app.listen(0, '127.0.0.1');
    url = await app.getUrl();
  });
  afterAll(async () => {
    await app.close();
    await failure(() => db.em(), 'DATABASE_CLOSED');
  });

  test('concurrent requests store only their own changes, and see only their own tenant', async () => {
    const endingOf = (at) => ['flush', 'forget', 'fail'][at % 3];
    const posted = await Promise.all(
      OWNERS.map((owner, at) => fetch(`${url}/${owner}/${endingOf(at)}`, { method: 'POST' })),
    );
    expect(posted.map(({ status }) => status)).toEqual(OWNERS.map((_, at) => (endingOf(at) === 'fail' ? 500 : 201)));
    const listed = await Promise.all(OWNERS.map(async (owner) => (await fetch(`${url}/${owner}`)).json()));
    expect(listed).toEqual(
      OWNERS.map((owner, at) => ({ texts: endingOf(at) === 'flush' ? [`${owner} flush`] : [], isOneUnit: true })),
    );
  });

  test('outside a request, a service needs a context of its own', async () => {
    await emptyTables(db, model);
    const notes = app.get(Notes);
    await failure(notes.notes.findAll(), 'INVALID_ARGUMENT');
    await Promise.all(OWNERS.map((owner) => notes.job(owner)));
    expect(await db.em().count(Note, {}, { filters: false })).toBe(OWNERS.length);
  });
});
