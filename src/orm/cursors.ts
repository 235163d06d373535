// Cursors, which are MikroORM's own wherever those say exactly where a row stands.
import {
  Cursor,
  CursorError,
  helper,
  Reference,
  ReferenceKind,
  Utils,
  type EntityMetadata,
  type EntityProperty,
  type OrderDefinition,
} from '@mikro-orm/core';
import { withCode } from '../errors.ts';
import type { Order, Term } from '../queries/order.ts';
import { checkValue, valueOfJson, valueToJson, type Position } from '../queries/positions.ts';
import { joinsTo, type Scope } from '../queries/scope.ts';
import type { DriverInternals } from './internals.ts';
import { keyColumns } from './pages.ts';

type Values = Record<string | symbol, unknown>;

/** What a cursor says of a position. With `key`, that row of the database knows it better. */
export interface Bound {
  position: Position;
  key?: Values;
  /** Whether `position` will do if that row is gone. */
  isEnough?: boolean;
}

/** The value of a term that no object holds: one of a collection, or of raw SQL. */
const ELSEWHERE = Symbol('elsewhere');

/** Reads and writes the cursors of one order. */
export class Cursors {
  readonly #scope: Scope;
  readonly #driver: DriverInternals;
  readonly #meta: EntityMetadata;
  readonly #order: Order;
  readonly #names: (string | symbol)[];

  constructor(scope: Scope, driver: DriverInternals, meta: EntityMetadata, order: Order, orderBy: unknown) {
    this.#scope = scope;
    this.#driver = driver;
    this.#meta = meta;
    this.#order = order;
    this.#names = Cursor.getDefinition(meta, orderBy as OrderDefinition<object>).map(([name]) => name);
  }

  get terms(): Term[] {
    return this.#order.terms;
  }

  /** How many of the terms are the caller's. */
  get asked(): number {
    return this.#order.asked;
  }

  /** `given` is a page, a cursor's text, an entity or an object of values. */
  read(given: unknown, end: 'startCursor' | 'endCursor'): Bound {
    const isPage = typeof given === 'object' && given !== null && end in given;
    const cursor = Reference.unwrapReference((isPage ? (given as Values)[end] : given) as object) as unknown;
    if (!cursor) return { position: [] };
    if (Utils.isPlainObject(cursor) || Utils.isEntity(cursor)) return this.#ofValues(cursor as Values, false);
    try {
      return this.#ofText(cursor);
    } catch (error) {
      if (error instanceof CursorError) throw error;
      throw withCode(CursorError.invalidCursor(this.#meta.className, error as Error), 'INVALID_VALUE');
    }
  }

  /** The cursor of an entity, from its position as the database gave it, or else from its properties. */
  write(entity: object, known: Position | undefined, asMikroOrm: () => string): string {
    const bound = known ? { position: known } : this.#ofValues(entity as Values, false);
    if (bound.key && !bound.isEnough) {
      throw withCode(new CursorError('In this order, only the items of a page have a cursor.'), 'QUERY_INVALID');
    }
    const own = this.#encode(bound.position);
    try {
      const usual = asMikroOrm();
      if (this.#encode(this.#ofText(usual).position) === own) return usual;
    } catch {
      // MikroORM's cursor needs the entity to have every value loaded, and to have a form in JSON.
    }
    return own;
  }

  #encode(position: Position): string {
    return Cursor.encode({ at: position.map((value, at) => valueToJson(this.terms[at] as Term, value)) } as never);
  }

  /** As in MikroORM, the cursor of an order with another number of terms starts the list anew. */
  #ofText(text: string): Bound {
    const decoded: unknown = Cursor.decode(text);
    if (Array.isArray(decoded)) {
      // The entity's own order, which follows the caller's, is not in it.
      const least = this.#names.length - Cursor.getDefinition(this.#meta, this.#meta.orderBy as never).length;
      if (decoded.length === 0 || decoded.length < least || decoded.length > this.#names.length)
        return { position: [] };
      const values: Values = Object.create(null) as Values;
      decoded.forEach((value: unknown, at) => {
        const name = this.#names[at] as string | symbol;
        if (typeof name === 'string') values[name] = merged(values[name], value);
      });
      return this.#ofValues(values, true);
    }
    const { at } = decoded as { at?: unknown };
    if (!Array.isArray(at) || at.length > this.terms.length) return { position: [] };
    return {
      position: this.terms.slice(0, at.length).map((term, index) => checkValue(term, valueOfJson(term, at[index]))),
    };
  }

  #ofValues(values: Values, isJson: boolean): Bound {
    const { primaryKeys, className } = this.#meta;
    const hasKey =
      primaryKeys.length > 0 && primaryKeys.every((name) => values[name] !== undefined && values[name] !== null);
    const raws = this.#names.filter((name) => typeof name === 'symbol');
    const position: unknown[] = [];
    for (const term of this.terms) {
      const rawKey = term.source.kind === 'sql' && term.source.name === undefined ? raws.shift() : undefined;
      const value = rawKey && rawKey in values ? values[rawKey] : this.#valueOf(term, values, isJson);
      if (value !== undefined && value !== ELSEWHERE) position.push(checkValue(term, value));
      else if (position.length < this.#order.asked && !isJson && (value === undefined || !hasKey)) {
        const path = this.#pathOf(term)?.path.join('.') ?? primaryKeys.join();
        throw withCode(CursorError.missingValue(className, path), 'QUERY_INVALID');
      } else break;
    }
    const known = this.terms.slice(0, position.length);
    const isWhole =
      known.length === this.terms.length ||
      keyColumns(this.#scope).every((column) => known.some(({ key }) => key === column));
    if (!hasKey || (isWhole && !known.some(isRounded))) return { position };
    const key = primaryKeys.map((name) => [
      name,
      this.#restore(this.#meta.properties[name] as EntityProperty, values[name], isJson),
    ]);
    return {
      position,
      key: Object.fromEntries(key) as Values,
      isEnough: isWhole || position.length >= this.#order.asked,
    };
  }

  /** The properties that lead from the main entity to a term's value, and which of the last one's columns it is. */
  #pathOf({ source, repeats }: Term): { path: string[]; prop: EntityProperty; index: number } | undefined {
    const scope = this.#scope;
    if (repeats || (source.kind === 'sql' && source.name === undefined)) return undefined;
    const [alias = '', name] =
      source.kind === 'sql'
        ? scope.helper.splitField(source.name as never)
        : [source.target.alias, source.target.prop?.name];
    const meta = scope.metaOf(alias);
    const column = source.kind === 'sql' ? name : source.target.field.column;
    const holders = meta ? [...meta.getPrimaryProps(), ...meta.props] : [];
    const prop =
      holders.find((other) => other.name === name) ??
      holders.find(({ fieldNames }) => (fieldNames as string[] | undefined)?.includes(column ?? ''));
    if (!meta || !prop || prop.polymorphic) return undefined;
    const relations = joinsTo(scope.state, alias)
      .filter(({ path }) => !/\[tpt][^.]*$/.test(path ?? ''))
      .flatMap((join) => namesOf(scope.metaOf(join.ownerAlias) ?? meta, join.prop));
    return {
      path: [...relations, ...namesOf(meta, prop)],
      prop,
      index: Math.max(0, prop.fieldNames.indexOf(column ?? '')),
    };
  }

  /** Undefined where the object lacks it. */
  #valueOf(term: Term, values: Values, isJson: boolean): unknown {
    const found = this.#pathOf(term);
    if (!found) return ELSEWHERE;
    const { source } = term;
    const value = found.path.reduce<unknown>(memberOf, values);
    if (value === undefined) return undefined;
    if (source.kind === 'json') {
      const inner = source.path.reduce<unknown>(
        (outer, key) => (Array.isArray(outer) ? null : (memberOf(outer, key) ?? null)),
        value,
      );
      const plain = inner instanceof Date ? inner.toISOString() : inner;
      return source.part === 'missing' ? plain === null : typeof plain === source.part ? plain : null;
    }
    const [prop, part] = keyPart(found.prop, found.index, value);
    if (part === undefined) return undefined;
    const restored = this.#restore(prop, part, isJson);
    if (source.kind === 'rank') {
      const at = prop.customOrder?.indexOf(restored as never) ?? -1;
      return at < 0 ? null : at;
    }
    if (restored === null) return null;
    const { customType } = prop;
    return customType?.platform
      ? (customType.convertToDatabaseValue(restored, customType.platform, {
          fromQuery: true,
          key: prop.name,
          mode: 'query',
        }) ?? null)
      : restored;
  }

  #restore(prop: EntityProperty, value: unknown, isJson: boolean): unknown {
    return this.#driver.mapCursorOffset(prop, value, false, isJson);
  }
}

/** A decimal formula is read at its scale, and ordered with all its digits. */
function isRounded({ source }: Term): boolean {
  return (
    source.kind === 'value' &&
    source.target.field.source === 'expression' &&
    source.target.field.type.kind === 'decimal'
  );
}

/** A property's name, after those of the embeddables that hold it. */
function namesOf(meta: EntityMetadata, prop: EntityProperty): string[] {
  const [owner, name] = prop.embedded ?? [];
  const outer = owner === undefined ? undefined : meta.properties[owner];
  return outer && name ? [...namesOf(meta, outer), name] : [prop.name];
}

function memberOf(owner: unknown, name: string): unknown {
  if (owner === null || owner === undefined) return owner;
  const object = Reference.unwrapReference(owner) as Values;
  if (typeof object !== 'object') return undefined;
  if (Utils.isPlainObject(object)) return Object.hasOwn(object, name) ? object[name] : undefined;
  const value = Utils.isScalarReference(object[name]) ? (object[name] as { unwrap(): unknown }).unwrap() : object[name];
  if (value !== undefined || !Utils.isEntity(object)) return value ?? null;
  // With `forceUndefined`, a null is loaded as undefined.
  return helper(object).__loadedProperties.has(name) ? null : undefined;
}

/** One column of a relation's key, which may be given as an entity, an object, a list or itself. */
function keyPart(prop: EntityProperty, index: number, value: unknown): [EntityProperty, unknown] {
  const target =
    prop.kind === ReferenceKind.SCALAR || prop.kind === ReferenceKind.EMBEDDED ? undefined : prop.targetMeta;
  const column = target ? (prop.referencedColumnNames[index] ?? '') : '';
  const holder =
    target &&
    [...target.getPrimaryProps(), ...target.props].find(({ fieldNames }) =>
      (fieldNames as string[] | undefined)?.includes(column),
    );
  if (!holder || value === null || value === undefined) return [prop, value];
  const isWhole = Utils.isEntity(value, true) || (Utils.isPlainObject(value) && holder.name in value);
  const isList = Array.isArray(value) && prop.fieldNames.length > 1;
  const own = isWhole ? memberOf(value, holder.name) : isList ? (value as unknown[]).flat(9)[index] : value;
  return keyPart(holder, holder.fieldNames.indexOf(column), own);
}

/** An order may name one relation or embeddable twice. */
function merged(earlier: unknown, later: unknown): unknown {
  if (!Utils.isPlainObject(earlier) || !Utils.isPlainObject(later))
    return Utils.isPlainObject(later) || earlier === undefined ? later : earlier;
  const keys = Utils.unique([...Object.keys(earlier), ...Object.keys(later)]);
  return Object.fromEntries(keys.map((key) => [key, merged(memberOf(earlier, key), memberOf(later, key))]));
}
