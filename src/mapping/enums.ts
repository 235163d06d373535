import { ReferenceKind, Type, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';

/** An enum of both labels and numbers is kept as text. This gives its numbers back as numbers. */
class MixedEnumType extends Type<unknown, unknown> {
  readonly #numbers: ReadonlyMap<unknown, number>;

  constructor(numbers: readonly number[]) {
    super();
    this.#numbers = new Map(numbers.map((number) => [String(number), number]));
  }

  override convertToDatabaseValue(value: unknown): unknown {
    return typeof value === 'number' ? String(value) : value;
  }

  override convertToJSValue(stored: unknown): unknown {
    return this.#numbers.get(stored) ?? stored;
  }

  override compareAsType(): string {
    return 'string';
  }
}

/** MikroORM gives a column for numbers to every enum whose members it does not know to be labels. */
export function restateEnum(meta: EntityMetadata, prop: EntityProperty): void {
  if (prop.kind !== ReferenceKind.SCALAR || prop.customType || prop.array) return;
  const { items = [] } = prop;
  if (prop.enum && items.length === 0 && prop.columnTypes[0] === 'smallint') {
    const given: unknown = prop.default ?? /^'(.*)'$/.exec(prop.defaultRaw ?? '')?.[1];
    if (/^string$/i.test(prop.type) || (typeof given === 'string' && Number.isNaN(Number(given))))
      Object.assign(prop, { columnTypes: ['text'], enum: false, runtimeType: 'string' });
  }
  const numbers = items.filter((item) => typeof item === 'number');
  const isMixed = numbers.length > 0 && numbers.length < items.length;
  // Keys, members and the columns that subtypes share are converted by rules of their own.
  const isOwnValue = !prop.primary && !meta.embeddable && !prop.embedded && meta.root.inheritanceType !== 'sti';
  if (isMixed && isOwnValue) prop.customType = new MixedEnumType(numbers.filter((n) => !items.includes(String(n))));
}
