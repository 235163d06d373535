// Hermes may lack the symbol. Compiled async generators then use this name in its place.
// eslint-disable-next-line no-restricted-properties -- the one place that copes with that
const KEY = (Symbol as Partial<SymbolConstructor>).asyncIterator ?? '@@asyncIterator';

export function isAsyncIterable<T>(source: object): source is AsyncIterable<T> {
  return KEY in source;
}

export function asyncIteratorOf<T>(source: AsyncIterable<T>): AsyncIterator<T> {
  return (Reflect.get(source, KEY) as () => AsyncIterator<T>).call(source);
}
