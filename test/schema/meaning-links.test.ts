import { defineModel, p } from 'brackish';
import { expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { describedSchema } from '../../src/schema/diff/described-schema.ts';
import { planMigrations } from '../../src/schema/diff/plan.ts';
import { entity, id, runExamples } from './meaning.ts';

const [UUID, NUMBER] = [expect.stringMatching(/^[0-9a-f-]{36}$/), expect.any(Number)];
const code = () => p.integer().primary().autoincrement(false);

/** A pet with every kind of link to an owner. */
const pets =
  (key: object, link = (relation) => relation) =>
  () => {
    const Owner = entity('Owner', { ...key, boss: () => link(p.manyToOne(Owner).nullable()) });
    const Pet = entity('Pet', {
      id: id(),
      owner: () => link(p.manyToOne(Owner)),
      vet: () => link(p.oneToOne(Owner).owner().nullable()),
      friends: () => p.manyToMany(Owner),
    });
    return [Owner, Pet];
  };
const petsOf = (ann: object, bob: object) => ({
  ann: { is: 'Owner', ...ann },
  bob: { is: 'Owner', ...bob, boss: '@ann' },
  rex: { is: 'Pet', owner: '@ann', vet: '@bob', friends: ['@bob'] },
  tom: { is: 'Pet', owner: '@bob', vet: null, friends: ['@ann', '@bob'] },
});
const both = (changes: object) => ({ ann: changes, bob: changes });

const notes =
  (link: (User, Team) => object, key: () => object = id) =>
  () => {
    const [User, Team] = [entity('User', { id: key() }), entity('Team', { id: key() })];
    return [User, Team, entity('Note', { id: id(), about: () => link(User, Team) })];
  };
const NOTES = {
  ann: { is: 'User', id: 1 },
  red: { is: 'Team', id: 1 },
  first: { is: 'Note', about: '@ann' },
  empty: { is: 'Note', about: null },
};
const toUser = (User) => p.manyToOne(User).nullable();
const toEither = (User, Team) => p.manyToOne([User, Team]).nullable();

const follows = (owner: string, inverse: string) => () => {
  const User = entity('User', {
    id: id(),
    [owner]: () => p.manyToMany(User).inversedBy(inverse),
    [inverse]: () => p.manyToMany(User).mappedBy(owner),
  });
  return [User];
};
const FOLLOWS = { ann: { is: 'User', follows: ['@bob'] }, bob: { is: 'User' } };

const books = (isTagsOwn: boolean) => () => {
  const side = (other, name, isOwner) => p.manyToMany(other)[isOwner ? 'inversedBy' : 'mappedBy'](name);
  const Book = entity('Book', { id: id(), tags: () => side(Tag, 'books', !isTagsOwn) });
  const Tag = entity('Tag', { id: id(), books: () => side(Book, 'tags', isTagsOwn) });
  return [Book, Tag];
};
const BOOKS = {
  old: { is: 'Tag' },
  new: { is: 'Tag' },
  emma: { is: 'Book', tags: ['@new'] },
  odyssey: { is: 'Book', tags: [] },
};

const tagged = (pivot?: (Book, Tag) => object) => () => {
  const Tag = entity('Tag', { id: id() });
  const Book = entity('Book', {
    id: id(),
    tags: () => (pivot ? p.manyToMany(Tag).pivotEntity(() => BookTag) : p.manyToMany(Tag)),
  });
  const BookTag = pivot && entity('BookTag', pivot(Book, Tag), { extends: undefined });
  return [Book, Tag, ...(pivot ? [BookTag] : [])];
};

/** Two sides of a one-to-one, within one entity or between two. */
const partners =
  (owner: 'next' | 'prev', targets: [string, string], shape = (relation) => relation) =>
  () => {
    const side = (name: string, other: string, target: string) => () => {
      const relation = p.oneToOne(all.find(({ meta }) => meta.className === target)!).nullable();
      return name === owner ? shape(relation.owner().inversedBy(other as never)) : relation.mappedBy(other as never);
    };
    const all = Array.from(new Set(targets), (name) =>
      entity(name, {
        id: id(),
        ...(name === targets[0] && { next: side('next', 'prev', targets[1]) }),
        ...(name === targets[1] && { prev: side('prev', 'next', targets[0]) }),
      }),
    );
    return all;
  };
const swapOf = (targets: [string, string], shape?) => ({
  before: partners('next', targets, shape),
  after: partners('prev', targets, shape),
  rows: { a: { is: targets[1] }, b: { is: targets[1] }, c: { is: targets[0], next: '@b' }, d: { is: targets[0] } },
});

const rekeyed = (link: (Owner) => object, value: unknown) => {
  const model = (key: object) => () => {
    const Owner = entity('Owner', key);
    return [Owner, entity('Pet', { id: id(), owner: () => link(Owner) })];
  };
  return {
    before: model({ code: code() }),
    after: model({ id: id(), code: p.integer() }),
    rows: { ann: { is: 'Owner', code: 7 }, bob: { is: 'Owner', code: 2 }, rex: { is: 'Pet', owner: value } },
    changes: both({ id: NUMBER }),
  };
};

test('a link inside JSON refuses a new key of its target, and no other change', () => {
  const schemaOf = (owner: object) => {
    const Owner = entity('Owner', owner);
    const Tag = entity('Tag', { owner: () => p.manyToOne(Owner) }, { embeddable: true });
    const Pet = entity('Pet', { id: id(), tag: () => p.embedded(Tag).object(), old: () => p.embedded(Tag).array() });
    return describedSchema(mappingOf(defineModel({ entities: [Owner, Tag, Pet] }), 'sqlite'));
  };
  const described = schemaOf({ code: code() });
  for (const before of [described, { ...described, entities: undefined }]) {
    const plan = (owner: object) => planMigrations([{ provider: 'sqlite', before, after: schemaOf(owner) }]);
    expect(() => plan({ id: id(), code: p.integer() })).toThrow(/Pet.tag.owner, Pet.old.owner are stored inside JSON/);
    expect(plan({ code: code(), age: p.integer().nullable() })[0]!.up).toHaveLength(1);
  }
});

runExamples({
  'a collection with a fixed order follows a new key': rekeyed((Owner) => p.manyToMany(Owner).fixedOrder(), ['@bob']),
  'a link with no foreign key follows a new key': rekeyed(
    (Owner) => p.manyToOne(Owner).createForeignKeyConstraint(false),
    '@bob',
  ),
  'a link whose column keeps its name follows a new key': rekeyed(
    (Owner) => p.manyToOne(Owner).fieldName('owner'),
    '@bob',
  ),
  'the owning side of a one-to-one changes': swapOf(['User', 'Profile']),
  'the owning side of a one-to-one within one entity changes': swapOf(['Page', 'Page']),
  'and keeps its column': swapOf(['Page', 'Page'], (relation) => relation.fieldName('link')),
  'a new generated key takes the place of the old one': {
    before: pets({ code: code() }),
    after: pets({ id: id(), code: p.integer().unique() }),
    rows: petsOf({ code: 2 }, { code: 1 }),
    changes: both({ id: NUMBER }),
    adds: { eve: { is: 'Owner', code: 3 } },
  },
  'another column becomes the key': {
    before: pets({ id: id(), code: p.integer().unique() }),
    after: pets({ id: p.integer().unique(), code: code() }),
    rows: petsOf({ id: 1, code: 2 }, { id: 2, code: 1 }),
  },
  'a text column becomes the key': {
    before: pets({ id: id(), code: p.string() }),
    after: pets({ id: p.integer(), code: p.string().primary() }),
    rows: petsOf({ id: 1, code: '2' }, { id: 2, code: '1' }),
  },
  'a link points at another column than the key': {
    before: pets({ id: id(), code: p.integer().unique() }),
    after: pets({ id: id(), code: p.integer().unique() }, (relation) => relation.targetKey('code')),
    rows: petsOf({ id: 1, code: 2 }, { id: 2, code: 1 }),
  },
  'a link cannot point at a column that is null': {
    before: pets({ id: id(), code: p.integer().unique().nullable() }),
    after: pets({ id: id(), code: p.integer().unique().nullable() }, (relation) => relation.targetKey('code')),
    rows: petsOf({ id: 1, code: 2 }, { id: 2, code: null }),
    fails: /needs Owner.code/,
  },
  'a key becomes composite': {
    before: pets({ code: code(), region: p.integer() }),
    after: pets({ region: code(), code: code() }),
    rows: petsOf({ code: 1, region: 2 }, { code: 2, region: 1 }),
  },
  'the parts of a key change places': {
    before: pets({ code: code(), region: code() }),
    after: pets({ region: code(), code: code() }),
    rows: petsOf({ code: 1, region: 2 }, { code: 2, region: 1 }),
  },
  'an integer key becomes a uuid': {
    before: pets({ id: id() }),
    after: pets({ id: p.uuid().primary() }),
    rows: petsOf({ id: 2 }, { id: 1 }),
    note: /Owner.id gets random values/,
    changes: both({ id: UUID }),
    back: both({ id: NUMBER }),
  },
  'the old ids stay beside a uuid': {
    before: pets({ id: id() }),
    after: pets({ id: p.uuid().primary(), oldId: p.integer() }),
    rows: petsOf({ id: 2 }, { id: 1 }),
    rename: ['Owner.id=oldId'],
    changes: { ann: { id: UUID, oldId: 2 }, bob: { id: UUID, oldId: 1 } },
  },
  'a uuid key becomes an integer': {
    before: pets({ id: p.uuid().primary() }),
    after: pets({ id: id() }),
    rows: petsOf({ id: crypto.randomUUID() }, { id: crypto.randomUUID() }),
    refused: /Owner.id, which are numbered anew.*--allow-data-loss/s,
    allowDataLoss: true,
    changes: both({ id: NUMBER }),
    back: both({ id: UUID }),
    adds: { eve: { is: 'Owner' } },
  },
  'a key that is a link follows the key that it points at': {
    before: () => chain({ code: code() }),
    after: () => chain({ id: id(), code: p.integer() }),
    rows: {
      ann: { is: 'Owner', code: 7 },
      bob: { is: 'Owner', code: 1 },
      anns: { is: 'Profile', owner: '@ann' },
      bobs: { is: 'Profile', owner: '@bob' },
      face: { is: 'Photo', profile: '@anns' },
    },
    changes: both({ id: NUMBER }),
  },
  'a relation that points at another entity loses its links, with leave': {
    before: notes(toUser),
    after: notes((_, Team) => toUser(Team)),
    rows: NOTES,
    refused: /links of Note.about, which now points at Team.*--allow-data-loss/s,
    allowDataLoss: true,
    changes: { first: { about: null } },
    back: { first: { about: null } },
  },
  'a relation becomes polymorphic': { before: notes(toUser), after: notes(toEither), rows: NOTES },
  'a relation becomes polymorphic, with its old target last': {
    before: notes(toUser),
    after: notes((User, Team) => toEither(Team, User)),
    rows: NOTES,
  },
  'a polymorphic relation keeps one target': { before: notes(toEither), after: notes(toUser), rows: NOTES },
  'a polymorphic relation cannot lose a target that is in use': {
    before: notes(toEither),
    after: notes(toUser),
    rows: { ...NOTES, second: { is: 'Note', about: '@red' } },
    fails: /Note.about must not point at Team/,
  },
  'the targets of a polymorphic relation get uuids': {
    before: notes(toEither),
    after: notes(toEither, () => p.uuid().primary()),
    rows: { ...NOTES, second: { is: 'Note', about: '@red' } },
    changes: { ann: { id: UUID }, red: { id: UUID } },
  },
  'a collection becomes polymorphic': {
    before: notes((User) => p.manyToMany(User)),
    after: notes((User, Team) => p.manyToMany([Team, User]).discriminator('subject')),
    rows: { ...NOTES, first: { is: 'Note', about: ['@ann'] }, empty: { is: 'Note' } },
  },
  'the owning side of a collection within one entity changes': {
    before: follows('follows', 'followers'),
    after: follows('followers', 'follows'),
    rows: FOLLOWS,
  },
  'the inverse side is renamed': {
    before: follows('follows', 'followers'),
    after: follows('follows', 'fans'),
    rows: FOLLOWS,
    rename: ['User.followers=fans'],
    changes: { ann: { followers: undefined, fans: [] }, bob: { followers: undefined, fans: ['@ann'] } },
  },
  'the two sides change names': {
    before: follows('follows', 'followers'),
    after: follows('followers', 'follows'),
    rows: FOLLOWS,
    rename: ['User.follows=followers', 'User.followers=follows'],
    changes: { ann: { follows: [], followers: ['@bob'] }, bob: { follows: ['@ann'], followers: [] } },
  },
  'the owning side of a collection between two entities changes': {
    before: books(false),
    after: books(true),
    rows: BOOKS,
  },
  'a pivot becomes an entity': {
    before: tagged(),
    after: tagged((Book, Tag) => ({
      tag: () => p.manyToOne(Tag).primary(),
      book: () => p.manyToOne(Book).primary(),
      weight: p.integer().default(1),
    })),
    rows: BOOKS,
    rename: ['Book.tags=BookTag'],
    back: false,
  },
  'a pivot within one entity becomes an entity, with its sides named': {
    before: follows('follows', 'followers'),
    after: () => {
      const User = entity('User', { id: id() });
      const sides = { idol: () => p.manyToOne(User), fan: () => p.manyToOne(User) };
      return [User, entity('Follow', { id: id(), ...sides, label: p.string().default('it') }, { extends: undefined })];
    },
    rows: FOLLOWS,
    rename: ['User.follows=Follow', 'Follow.owner=fan', 'Follow.inverse=idol'],
    changes: {
      ...both({ follows: undefined, followers: undefined }),
      it: { is: 'Follow', id: 1, fan: '@ann', idol: '@bob' },
    },
    back: false,
  },
  'a pivot becomes an entity with a key of its own, and the collection goes': {
    before: tagged(),
    after: () => {
      const [Book, Tag] = [entity('Book', { id: id() }), entity('Tag', { id: id() })];
      const sides = { topic: () => p.manyToOne(Tag), work: () => p.manyToOne(Book) };
      return [
        Book,
        Tag,
        entity('Tagging', { id: id(), ...sides, label: p.string().default('it') }, { extends: undefined }),
      ];
    },
    rows: BOOKS,
    refused: /--rename/,
    rename: ['Book.tags=Tagging'],
    changes: {
      emma: { tags: undefined },
      odyssey: { tags: undefined },
      it: { is: 'Tagging', id: 1, topic: '@new', work: '@emma' },
    },
    back: false,
  },
});

function chain(key: object) {
  const Owner = entity('Owner', key);
  const Profile = entity('Profile', { owner: () => p.oneToOne(Owner).owner().primary() });
  return [Owner, Profile, entity('Photo', { id: id(), profile: () => p.manyToOne(Profile) })];
}
