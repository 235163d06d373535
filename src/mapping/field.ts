import type { EntityProperty, Platform, Type } from '@mikro-orm/core';
import { BrackishError, isBrackishError, messageOf } from '../errors.ts';
import type { Bracket, Codec } from '../values/codec.ts';
import { codecOf } from '../values/codecs.ts';
import type { ColumnType, Stored, Value } from '../values/column-type.ts';
import { Refusal, refuse } from '../values/refusal.ts';
import { withinSize } from '../values/size.ts';
import type { Storage } from '../values/storage.ts';
import { checkText, fitsInBytes } from '../values/text.ts';
import { strictRead, type Read } from './stored-values.ts';

export interface FieldOptions {
  entity: string;
  /** As its user writes it: `address.city`. */
  property: string;
  /** The column's name, or the key in a document. */
  column: string;
  type: ColumnType;
  nullable: boolean;
  /** A column of a table; the result of a formula or a view; or a member of an embeddable that is stored as JSON. */
  source: 'column' | 'expression' | 'member';
  storage: Storage;
  /** The property's own type. For a foreign key, that of the key. */
  customType?: Type<unknown, unknown> | undefined;
  /** Runs before the codec, for what the property's own type adds to the column's. */
  prepare?: (value: unknown) => unknown;
  /** For a member: the column that holds the document, then the keys that lead to it. */
  path?: readonly string[];
  /** Whether `customType` is the app's own, and not one of MikroORM's. */
  hasUsersType?: boolean;
  /** For a discriminator: the values that name a class. */
  labels?: ReadonlySet<string> | undefined;
  variants?: readonly Variant[] | undefined;
}

/** An embeddable that is stored as JSON. */
export interface Embedded {
  prop: EntityProperty;
  /** By property name. */
  members: Map<string, Field>;
  isList: boolean;
  /** The member that says which variant a document is. */
  discriminator?: Field | undefined;
  /** Set where the subtypes of a table keep different embeddables in the column, and each checks its own. */
  isShared?: boolean;
}

/** That a discriminator has a value. It is a `member` of the embeddable that is `up` levels above, under `key`. */
export interface Kind {
  up: number;
  member: string;
  key: string;
  value: string;
}

/** A member as the variants that meet `when` declare it. */
export interface Variant {
  when: readonly Kind[];
  own: Field;
}

/** One value of an entity: where it lives, and the one way in which it is checked, stored and read. */
export class Field {
  readonly entity: string;
  readonly property: string;
  readonly column: string;
  readonly type: ColumnType;
  readonly nullable: boolean;
  readonly source: FieldOptions['source'];
  readonly storage: Storage;
  readonly customType: FieldOptions['customType'];
  readonly path: readonly string[];
  readonly hasUsersType: boolean;
  readonly labels: FieldOptions['labels'];
  /** Set where the variants of an embeddable declare this member in different ways. */
  readonly variants: FieldOptions['variants'];
  embedded?: Embedded;
  /** For a member whose variants hold different kinds of value: the same member, as any JSON. */
  untyped?: Field;
  /** The field that gives a shared column its type, whose limits hold for this one too. */
  within?: Field;
  /** Set on a column that properties of several types share: what a refusal adds. */
  note?: string;
  /** Set on an indexed column: Postgres refuses an index entry of more than about 2,700 bytes. */
  maxIndexedBytes = Infinity;
  #codec: Codec | undefined;
  #prepare: FieldOptions['prepare'];
  #read: Read | undefined | null = null;

  constructor(options: FieldOptions) {
    this.entity = options.entity;
    this.property = options.property;
    this.column = options.column;
    this.type = options.type;
    this.nullable = options.nullable;
    this.source = options.source;
    this.storage = options.storage;
    this.customType = options.customType;
    this.path = options.path ?? [];
    this.hasUsersType = options.hasUsersType ?? false;
    this.labels = options.labels;
    this.variants = options.variants;
    this.#prepare = options.prepare;
  }

  /** The storage's `read`, which also refuses a stored value that is not of the type. Absent when there is nothing to do. */
  get read(): Read | undefined {
    if (this.#read !== null) return this.#read;
    const read = strictRead(this);
    return (this.#read =
      read &&
      ((stored) => {
        try {
          return read(stored);
        } catch (error) {
          throw this.unreadable(error);
        }
      }));
  }

  /** The error for what was thrown while a stored value was read. */
  unreadable(error: unknown): unknown {
    return unreadable(this.entity, this.property, error);
  }

  /** Makes this the field of an embeddable, whose members are checked before the document is. */
  embed(embedded: Embedded, checkMembers: (value: unknown) => unknown): void {
    this.embedded = embedded;
    this.#prepare = checkMembers;
  }

  /** What MikroORM makes of a value before it gets here, for the paths that go round MikroORM. */
  toDatabase(value: unknown, platform: Platform, fromQuery = false): unknown {
    if (!this.customType) return value;
    try {
      return this.customType.convertToDatabaseValue(value, platform, {
        key: this.property,
        fromQuery,
        mode: fromQuery ? 'query' : 'query-data',
      });
    } catch (error) {
      if (isBrackishError(error)) throw error;
      throw this.#explain(
        error instanceof Refusal ? error : new Refusal(`does not fit its type (${messageOf(error)})`),
      );
    }
  }

  /** A property's value as its column stores it. */
  storeProperty(value: unknown, platform: Platform): Stored | null {
    const converted = value === null || value === undefined ? null : this.toDatabase(value, platform);
    return converted === null || converted === undefined ? null : this.store(converted);
  }

  check(value: unknown): Value {
    try {
      const checked = (this.#codec ??= codecOf(this.type)).check(this.#prepare ? this.#prepare(value) : value);
      if (this.maxIndexedBytes !== Infinity) this.#checkSize(checked);
      this.within?.check(checked);
      return checked;
    } catch (error) {
      throw this.#explain(error);
    }
  }

  store(value: unknown): Stored {
    const checked = this.check(value);
    if (!Array.isArray(checked)) return this.storage.store(checked);
    return this.naming(() => checkText(withinSize(() => this.storage.store(checked))));
  }

  bracket(operand: unknown): Bracket {
    return this.naming(() =>
      (this.#codec ??= codecOf(this.type)).bracket(this.#prepare ? this.#prepare(operand) : operand),
    );
  }

  /** Runs `work`, and puts this field's name on what it refuses. */
  naming<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw this.#explain(error);
    }
  }

  refuse(rule: string): never {
    throw this.#explain(new Refusal(rule));
  }

  #checkSize(value: Value): void {
    if (value instanceof Uint8Array ? value.length > this.maxIndexedBytes : this.#isTooLong(value)) {
      refuse(`must be at most ${this.maxIndexedBytes} bytes long, because it is indexed`);
    }
  }

  #isTooLong(value: Value): boolean {
    return !fitsInBytes(typeof value === 'string' ? value : JSON.stringify(value), this.maxIndexedBytes);
  }

  #explain(error: unknown): unknown {
    if (!(error instanceof Refusal)) return error;
    const { entity, property } = this;
    const note = this.note === undefined ? '' : ` ${this.note}`;
    return new BrackishError('INVALID_VALUE', `${entity}.${property} ${error.message}.${note}`, {
      entity,
      properties: [property],
    });
  }
}

export function unreadable(entity: string, property: string, error: unknown): unknown {
  if (isBrackishError(error)) return error;
  // The parser's own message quotes the value.
  const reason =
    error instanceof Refusal
      ? `it ${error.message}`
      : error instanceof SyntaxError
        ? 'it is malformed'
        : `its type failed (${messageOf(error)})`;
  return new BrackishError(
    'INVALID_VALUE',
    `A stored value of ${entity}.${property} cannot be read: ${reason}. Fix the row, or leave the property out of the query.`,
    { entity, properties: [property], cause: error instanceof Refusal ? undefined : error },
  );
}

export interface EntityFields {
  /** By MikroORM's name of the property. A relation to a composite key has several. */
  byProperty: Map<string, Field[]>;
  /** Columns and expressions by their name in a row. Members are not here. */
  byColumn: Map<string, Field>;
}
