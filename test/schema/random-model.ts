// A model as plain data, and random changes to it. Things are known by `id`, which outlasts a rename.
import { defineEntity, p } from 'brackish';
import type { ModelOptions } from '../../src/model/options.ts';
import { canConvert } from '../../src/schema/ddl/conversion.ts';
import type { Value } from '../../src/values/column-type.ts';
import { KINDS, samplesOf, type Kind } from './random-values.ts';

export type Pick = <T>(choices: readonly T[]) => T;

interface Named {
  id: number;
  name: string;
}

export interface Field extends Named {
  kind: Kind;
  nullable: boolean;
  default?: Value;
  index?: 'index' | 'unique';
  /** A check that refuses null by other means than the column. */
  checked?: boolean;
}

export interface Relation extends Named {
  target: number;
  rule: 'cascade' | 'set null' | 'many';
}

export interface Entity extends Named {
  key: 'integer' | 'bigint' | 'string';
  /** A text property that only ever gets a new name, for the hand-made objects to rest on. */
  label: Named;
  fields: Field[];
  relations: Relation[];
}

export type Spec = Entity[];

/** The entities that are never dropped, and have hand-made objects. */
export const LASTING = 2;

let lastId = 0;

/** Few names, so that one that was given up is soon used for something else. */
function named(pick: Pick, names: string, taken: readonly Named[]): Named {
  const free = names.split(' ').filter((name) => !taken.some((other) => other.name === name));
  return { id: ++lastId, name: pick(free) };
}
const entityName = (pick: Pick, spec: Spec): Named => named(pick, 'Cod Eel Order Group Ray Tank Reef Kelp', spec);
const propertyName = (pick: Pick, entity: Entity): Named =>
  named(pick, 'a b c d e f g h value key select size from to age bornAt it units', propertiesOf(entity));

export const propertiesOf = ({ label, fields, relations }: Entity): Named[] => [label, ...fields, ...relations];

function defaultOf(pick: Pick, { type }: Kind): Value | undefined {
  if (['array', 'json', 'instant'].includes(type.kind)) return undefined;
  return pick(samplesOf(type).filter((value) => !/^(now|null)/i.test(String(value))));
}

function addField(pick: Pick, entity: Entity): void {
  const kind = pick(pick([KINDS, KINDS.filter(({ type }) => type.kind !== 'array')]));
  entity.fields.push({
    ...propertyName(pick, entity),
    kind,
    nullable: pick([true, true, true, false]),
    default: pick([true, false]) ? defaultOf(pick, kind) : undefined,
    index: pick([undefined, undefined, 'index']),
  });
}

function addRelation(pick: Pick, entity: Entity, spec: Spec): void {
  const rule = pick(['cascade', 'set null', 'many'] as const);
  entity.relations.push({ ...propertyName(pick, entity), target: pick(spec).id, rule });
}

function addEntity(pick: Pick, spec: Spec): void {
  const label = { id: ++lastId, name: 'label' };
  const entity: Entity = { ...entityName(pick, spec), key: 'integer', label, fields: [], relations: [] };
  spec.push(entity);
  for (let i = 0; i < 3; i++) addField(pick, entity);
  addRelation(pick, entity, spec);
}

export function firstSpec(pick: Pick): Spec {
  const spec: Spec = [];
  for (let i = 0; i <= LASTING; i++) addEntity(pick, spec);
  return spec;
}

/** A copy with one to three changes. */
export function changed(pick: Pick, before: Spec): Spec {
  let spec = before.map((entity) => ({
    ...entity,
    label: { ...entity.label },
    fields: entity.fields.map((field) => ({ ...field })),
    relations: entity.relations.map((relation) => ({ ...relation })),
  }));
  // A new thing under a name that was only just given up would be taken for the old thing.
  const isAmbiguous = (old: readonly Named[], now: readonly Named[]): boolean =>
    now.some(({ id, name }) => !old.some((other) => other.id === id) && old.some((other) => other.name === name));

  for (let count = pick([1, 2, 3]); count > 0; count--) {
    const entity = pick(spec);
    const field = entity.fields.length > 0 ? pick(entity.fields) : undefined;
    const relation = entity.relations.length > 0 ? pick(entity.relations) : undefined;
    const hasRoom = propertiesOf(entity).length < 10;
    const retype = (): void => {
      if (!field) return;
      const old = before.flatMap(({ fields }) => fields).find(({ id }) => id === field.id) ?? field;
      const kinds = KINDS.filter(({ type }) => canConvert(old.kind.type, type));
      field.kind = pick(pick([kinds, kinds.filter(({ type }) => type.kind === old.kind.type.kind)]));
      if (field.default !== undefined) field.default = defaultOf(pick, field.kind);
    };
    pick<() => unknown>([
      ...Array<() => void>(5).fill(retype),
      () => hasRoom && addField(pick, entity),
      () => hasRoom && addRelation(pick, entity, spec),
      () => spec.length < 5 && addEntity(pick, spec),
      () => (entity.fields = entity.fields.filter((other) => other !== field)),
      () => (entity.relations = entity.relations.filter((other) => other !== relation)),
      () => (pick(propertiesOf(entity)).name = propertyName(pick, entity).name),
      () => field && ([field.name, entity.label.name] = [entity.label.name, field.name]),
      () => (entity.name = entityName(pick, spec).name),
      () => ([spec[0]!.name, entity.name] = [entity.name, spec[0]!.name]),
      () => (entity.key = pick(['integer', 'bigint', 'string'] as const)),
      () => field && (field.nullable = !field.nullable),
      () => field && (field.default = field.default === undefined ? defaultOf(pick, field.kind) : undefined),
      () => field && (field.index = pick([undefined, 'index', 'unique', 'unique'] as const)),
      () => field && (field.checked = !field.checked),
      () => relation && relation.rule !== 'many' && (relation.rule = pick(['cascade', 'set null'] as const)),
      () => {
        if (spec.indexOf(entity) < LASTING) return;
        spec = spec.filter((other) => other !== entity);
        for (const other of spec) other.relations = other.relations.filter(({ target }) => target !== entity.id);
      },
    ])();
  }
  const isUnclear =
    isAmbiguous(before, spec) ||
    spec.some((entity) => {
      const old = before.find(({ id }) => id === entity.id);
      return old && isAmbiguous(propertiesOf(old), propertiesOf(entity));
    });
  return isUnclear ? changed(pick, before) : spec;
}

/** The `--rename` options that say what happened. */
export function renamesOf(before: Spec, after: Spec): string[] {
  const renames = (old: readonly Named[], now: readonly Named[], prefix = ''): string[] =>
    old.flatMap(({ id, name }) =>
      now.filter((other) => other.id === id && other.name !== name).map((other) => `${prefix}${name}=${other.name}`),
    );
  return [
    ...renames(before, after),
    ...after.flatMap((entity) => {
      const old = before.find(({ id }) => id === entity.id);
      return old ? renames(propertiesOf(old), propertiesOf(entity), `${entity.name}.`) : [];
    }),
  ];
}

export const columnOf = (name: string): string => name.replace(/\B[A-Z]/g, '_$&').toLowerCase();

export function modelOf(spec: Spec): ModelOptions & { entities: ReturnType<typeof defineEntity>[] } {
  const target = (id: number): never => entities[spec.findIndex((entity) => entity.id === id)] as never;
  const entities = spec.map(({ name, key, label, fields, relations }) => {
    const properties: Record<string, unknown> = { id: p[key]().primary(), [label.name]: p.string() };
    for (const field of fields) {
      let property = field.kind.property();
      if (field.nullable) property = property.nullable();
      if (field.default !== undefined) property = property.default(field.default as string);
      properties[field.name] = field.index ? property[field.index]() : property;
    }
    for (const { name, rule, target: id } of relations) {
      properties[name] = () =>
        rule === 'many' ? p.manyToMany(target(id)) : p.manyToOne(target(id)).nullable().deleteRule(rule);
    }
    const checks = fields
      .filter(({ checked }) => checked)
      .map((field) => ({ name: `check_${field.id}`, expression: `"${columnOf(field.name)}" is not null` }));
    return defineEntity({ name, properties, checks } as unknown as Parameters<typeof defineEntity>[0]);
  });
  return { entities };
}
