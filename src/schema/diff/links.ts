// A link stays with the row that it led to. Its new columns get that row's new key, which is found through the old one.
import { isDeepStrictEqual } from 'node:util';
import { NULL, type Condition, type Link, type Place, type Value } from '../ddl/carry.ts';
import {
  cellOf,
  columnsOf,
  isKindOf,
  ownTable,
  type Cell,
  type Entity,
  type Relation,
  type Target,
} from './entities.ts';
import { targetFor } from './match-entities.ts';
import type { Survivor, Survivors } from './survivors.ts';

/** What links need to know of the other values. */
interface Keys {
  of(entity: Survivor, cell: Cell, isLinked: boolean): Value | undefined;
  read(entity: Entity, cell: Place): Value;
  sourceOf(entity: Survivor, cell: Cell): Cell | undefined;
  byEntity(values: readonly (readonly [Survivor, Value])[]): Value;
}

/** The links of an old relation to one of its targets. */
export interface Branch {
  target: Target;
  link: Link;
  /** Holds for the rows that mean this target. None where all do. */
  when: Condition | undefined;
  /** The entities that such a link may lead to, each with its new target and the values that it is known by there. */
  covered: { entity: Survivor; target: Target; key: Value[] }[];
  /** Those that the new relation cannot point at. */
  uncovered: Survivor[];
}

export class Links {
  readonly #survivors: Survivors;
  readonly #keys: Keys;

  constructor(survivors: Survivors, keys: Keys) {
    this.#survivors = survivors;
    this.#keys = keys;
  }

  /** The old relation of the same property, or else on the same columns. Plain columns count as one to the old key. */
  oldOf(entity: Survivor, relation: Relation): Relation | undefined {
    const { before, properties } = entity;
    const named = before.relations.find(({ property }) => properties.get(property) === relation.property);
    if (named || this.mirrorOf(entity, relation)) return named;
    const paired = relation.columns.flatMap((name) => {
      const cell = cellOf(entity.after, relation.table, name);
      return (cell && this.#keys.sourceOf(entity, cell)) ?? [];
    });
    const isOn = (old: Relation): boolean =>
      old.columns.every((name) => paired.some(({ table, column }) => table === old.table && column.name === name));
    const isFree = (old: Relation): boolean =>
      !entity.after.relations.some(({ property }) => property === properties.get(old.property));
    const others = before.relations
      .filter((old) => isOn(old) && isFree(old))
      .sort((a, b) => b.columns.length - a.columns.length);
    return others[0] ?? this.#implied(entity, relation, paired);
  }

  /** The value of one of a relation's columns. Nothing for a relation that is new, and null where no link can be kept. */
  valueOf(entity: Survivor, relation: Relation, name: string): Value | undefined {
    const old = this.oldOf(entity, relation);
    if (!old) return this.#mirrored(entity, relation, name);
    const branches = this.branchesOf(entity, old, relation).filter(({ covered }) => covered.length > 0);
    const place = relation.columns.indexOf(name);
    const values = branches.map((branch) => this.#valueIn(entity, branch, place));
    const [first = NULL] = values;
    if (old.discriminator === undefined) {
      const conditions = (branches[0]?.link.from ?? []).map((own): Condition => this.#isSet(entity, own));
      return first.kind === 'text'
        ? { kind: 'choice', cases: [{ when: { kind: 'all', conditions }, then: first }], otherwise: NULL }
        : first;
    }

    const stored = this.#keys.read(entity.before, cellOf(entity.before, old.table, old.discriminator) as Cell);
    const labels = (stored.kind === 'column' && stored.labels) || [];
    const isRespelled = ({ target }: Branch, at: number): boolean =>
      isDeepStrictEqual(values[at], {
        kind: 'text',
        text: labels.find(({ before }) => before === target.stored)?.after ?? target.stored,
      });
    if (branches.length > 0 && branches.every(isRespelled)) return stored;
    if (first.kind === 'column' && values.every((value) => isDeepStrictEqual(value, first))) return first;
    const cases = branches.map(({ when }, at) => ({ when: when as Condition, then: values[at] as Value }));
    return cases.length === 0 ? NULL : { kind: 'choice', cases, otherwise: NULL };
  }

  /** The old relation that a one-to-one takes over from, where its other side was the owner. */
  mirrorOf({ before }: Survivor, relation: Relation): { old: Relation; holders: Survivor[] } | undefined {
    const isUnique = ({ table, columns }: Relation): boolean =>
      table.indexes.some(({ unique, keys }) => unique && keys.map(({ column }) => column).join() === columns.join());
    const oldOf = (holder: Survivor): Relation | undefined =>
      holder.before.relations.find(
        (old) =>
          (old.property === relation.inverse || old.inverse === relation.property) &&
          !holder.after.relations.some(({ property }) => property === holder.properties.get(old.property)) &&
          old.discriminator === undefined &&
          targetFor(old, before) &&
          isUnique(old),
      );
    const holders = this.#survivors.all.filter((holder) => targetFor(relation, holder.after) && oldOf(holder));
    const old = holders[0] && oldOf(holders[0]);
    return old && { old, holders };
  }

  /** The new key of the row that pointed at this one. */
  #mirrored(entity: Survivor, relation: Relation, name: string): Value | undefined {
    const { old, holders = [] } = this.mirrorOf(entity, relation) ?? {};
    const [was, now] = [old?.targets[0], relation.targets[0]];
    if (!old || !was || !now || !holders[0]) return undefined;
    const { before } = holders[0];
    const link: Link = {
      from: was.columns.map((column) => placeOf(entity.before, { table: ownTable(was.entity) }, column)),
      table: old.table,
      to: old.columns.map((column) => placeOf(before, old, column)),
    };
    const keys = holders.map((holder) => {
      const cell = cellOf(holder.after, ownTable(now.entity), now.columns[relation.columns.indexOf(name)] ?? '');
      return [holder, (cell && this.#keys.of(holder, cell, true)) ?? NULL] as const;
    });
    return { kind: 'lookup', link, value: this.#keys.byEntity(keys) };
  }

  branchesOf(holder: Survivor, old: Relation, relation: Relation): Branch[] {
    return old.targets.map((target) => {
      const table = ownTable(target.entity);
      const branch: Branch = {
        target,
        link: {
          from: old.columns.map((name) => placeOf(holder.before, old, name)),
          table,
          to: this.#keyOf(holder, old, target, relation).map((name) => placeOf(target.entity, { table }, name)),
        },
        when:
          old.discriminator === undefined
            ? undefined
            : { kind: 'equals', place: placeOf(holder.before, old, old.discriminator), text: target.stored ?? '' },
        covered: [],
        uncovered: [],
      };
      for (const entity of this.#survivors.all.filter(({ before }) => isKindOf(before, target.entity))) {
        const now = targetFor(relation, entity.after);
        const cells = now?.columns.map((name) => cellOf(entity.after, ownTable(now.entity), name));
        const key = cells?.map((cell) => (cell && this.#keys.of(entity, cell, true)) ?? NULL);
        if (now && key) branch.covered.push({ entity, target: now, key });
        else branch.uncovered.push(entity);
      }
      // Tables alone do not say which subtype of a shared table a relation means.
      const isGuessed = holder.before.isGuessed || holder.after.isGuessed;
      const isUnsure = isGuessed && target.entity.discriminator && branch.covered.length > 0;
      return isUnsure ? { ...branch, uncovered: [] } : branch;
    });
  }

  /** `place` is among the new relation's columns, and -1 for its discriminator. */
  #valueIn(holder: Survivor, { link, covered, target }: Branch, place: number): Value {
    const at = (part: number): Value =>
      this.#keys.byEntity(
        covered.map(({ entity, target: { stored = '' }, key }) => [
          entity,
          part < 0 ? { kind: 'text', text: stored } : (key[part] ?? NULL),
        ]),
      );
    // Where the new key is a part of the old one, the link has it already.
    const own = (value: Value): Value | undefined => {
      const found = link.to.findIndex((key) => isDeepStrictEqual({ kind: 'column', ...key }, value));
      return found < 0 ? undefined : this.#keys.read(holder.before, link.from[found] as Place);
    };
    const value = at(place);
    const isDirect = (covered[0]?.key ?? []).every((_, part) => own(at(part)));
    const direct = place >= 0 ? own(value) : isDirect && value.kind === 'text' ? value : undefined;
    return direct ?? { kind: 'lookup', link: { ...link, table: ownTable(target.entity) }, value };
  }

  #isSet({ before }: Survivor, place: Place): Condition {
    return { kind: 'set', value: this.#keys.read(before, place), as: place.column };
  }

  /** A polymorphic relation has no foreign key, so tables alone do not show that it points at another column than the key. */
  #keyOf({ before }: Survivor, old: Relation, target: Target, relation: Relation): string[] {
    if (!before.isGuessed || old.discriminator === undefined) return target.columns;
    const entity = this.#survivors.all.find((other) => isKindOf(other.before, target.entity));
    const now = entity && targetFor(relation, entity.after);
    return (entity && now && this.#uniqueKeyOf(entity, now)) ?? target.columns;
  }

  /** The old names of the columns that a target is known by, unless they are its primary key. */
  #uniqueKeyOf(entity: Survivor, { entity: parent, columns }: Target): string[] | undefined {
    if (columns.join() === ownTable(parent).primaryKey.columns.join()) return undefined;
    const names = columns.flatMap((name) => {
      const cell = cellOf(entity.after, ownTable(parent), name);
      return (cell && this.#keys.sourceOf(entity, cell)?.column.name) ?? [];
    });
    return names.length === columns.length ? names : undefined;
  }

  #implied(holder: Survivor, relation: Relation, paired: readonly Cell[]): Relation | undefined {
    const [now, ...others] = relation.targets;
    const named = holder.before.cells.filter(({ property }) => holder.properties.get(property) === relation.property);
    const cells = named.length > 0 ? named : paired;
    const entity = now && this.#survivors.all.find(({ after }) => isKindOf(after, now.entity));
    // Columns that it only shares with other properties hold no link of its own.
    const isOwn = named.length > 0 || paired.some(({ property }) => !holder.properties.has(property));
    if (!now || !entity || !cells[0] || !isOwn || others.length > 0 || columnsOf(relation) !== relation.columns)
      return undefined;
    let parent = entity.before;
    while (
      parent.parent &&
      this.#survivors.all.some(({ before, after }) => isKindOf(after, now.entity) && !isKindOf(before, parent))
    )
      parent = parent.parent;
    const columns = this.#uniqueKeyOf(entity, now) ?? ownTable(parent).primaryKey.columns;
    if (columns.length !== cells.length) return undefined;
    const targets = [{ entity: parent, columns, stored: undefined }];
    return {
      property: cells[0].property,
      table: cells[0].table,
      columns: cells.map(({ column }) => column.name),
      targets,
    };
  }
}

function placeOf(entity: Entity, { table }: Pick<Relation, 'table'>, name: string): Place {
  const cell = cellOf(entity, table, name) as Cell;
  return { table: cell.table, column: cell.column };
}
