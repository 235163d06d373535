import { Type } from '@mikro-orm/core';

/** `a` is stored as `k:a`. Converting twice, or not at all, gives a value that no row has. */
export class Prefixed extends Type<string, string> {
  override getColumnType = () => 'text';
  override convertToDatabaseValue = (value) => (value === null || value === undefined ? value : `k:${value}`);
  override convertToJSValue = (value) => value?.slice(2);
}
