/** Carries a JSON operand or condition past MikroORM, which would take its arrays and objects for query syntax. */
export class JsonBox {
  readonly content: unknown;

  constructor(content: unknown) {
    this.content = content;
  }

  toJSON(): unknown {
    return this.content;
  }
}

export function unbox(value: unknown): unknown {
  return value instanceof JsonBox ? value.content : value;
}
