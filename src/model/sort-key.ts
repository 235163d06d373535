import { p, Type, type Opt } from '@mikro-orm/core';

/**
 * The type of a property that holds another one's text with case and accents folded. With decorators:
 *
 * @example
 * ```ts
 * @Property({ type: new SortKeyType('name'), index: true })
 * nameKey?: string;
 * ```
 */
export class SortKeyType extends Type<string, string> {
  /** The property whose text is folded. */
  readonly source: string;

  constructor(source: string) {
    super();
    this.source = source;
  }

  override getColumnType(): string {
    return 'text';
  }

  override compareAsType(): string {
    return 'string';
  }
}

/**
 * A property to order by when people read the list: `source` with case and accents folded. Brackish writes it
 * whenever it writes `source`, and it can be indexed like any other.
 *
 * @example
 * ```ts
 * const Fish = defineEntity({
 *   name: 'Fish',
 *   properties: { id: p.integer().primary(), name: p.string(), nameKey: sortKey('name').index() },
 * });
 * await em.findAll(Fish, { orderBy: { nameKey: 'asc' } }); // apple, Éclair, Zebra
 * ```
 */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- MikroORM's builder types are not meant to be written out
export function sortKey(source: string) {
  return p.type(new SortKeyType(source)).$type<Opt<string>>();
}
