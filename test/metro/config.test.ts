import { createServer } from 'node:http';
import { withBrackish } from 'brackish/metro';
import { expect, onTestFinished, test } from 'vitest';

const base = { resolver: { assetExts: ['png'] }, transformerPath: '/own/worker.js' };

function resolve(config, name, context = {}) {
  const resolveRequest = (_, request) => ({ type: 'sourceFile', filePath: `/metro/${request}` });
  return config.resolver.resolveRequest({ originModulePath: '/app/App.tsx', resolveRequest, ...context }, name, 'ios');
}

test("the app's resolver, transformers and assets are kept, and its configuration is not changed", () => {
  const own = {
    ...base,
    resolver: { assetExts: ['png'], resolveRequest: () => ({ type: 'empty' }) },
    transformer: { babelTransformerPath: '/own/svg.js' },
  };
  const config = withBrackish(own);
  expect(resolve(config, 'react')).toEqual({ type: 'empty' });
  expect(config.transformer).toMatchObject({ ...own.transformer, brackish: { nextWorker: '/own/worker.js' } });
  expect([config.resolver.assetExts, own.resolver.assetExts]).toEqual([['png', 'wasm'], ['png']]);
});

test('a promise of a configuration works, and so does a second call', async () => {
  const config = await withBrackish(Promise.resolve(base));
  expect(config.resolver.assetExts).toContain('wasm');
  expect(withBrackish(config)).toBe(config);
});

test.each([undefined, {}, () => base])('%s is refused, with the way to get a whole configuration', (config) => {
  expect(() => withBrackish(config)).toThrow(
    expect.objectContaining({ code: 'CONFIG_INVALID', message: expect.stringContaining('getDefaultConfig') }),
  );
});

test.each(['brackish/node', 'brackish/testing', '@mikro-orm/sqlite'])('%s is only for a server bundle', (name) => {
  const config = withBrackish(base);
  expect(() => resolve(config, name)).toThrow(`/app/App.tsx imports '${name}', which needs Node`);
  expect(resolve(config, name, { customResolverOptions: { environment: 'node' } }).filePath).toBe(`/metro/${name}`);
});

test("the development server isolates its pages, and still runs the app's middleware", async () => {
  const enhanceMiddleware = (next) => (request, response) => next(request, response.setHeader('Own', 'yes'));
  const config = withBrackish({ ...base, server: { enhanceMiddleware } });
  const server = createServer(config.server.enhanceMiddleware((_, response) => response.end()));
  onTestFinished(() => void server.close());
  await new Promise((done) => server.listen(0, '127.0.0.1', done));
  const { headers } = await fetch(`http://127.0.0.1:${server.address().port}/`);
  expect(Object.fromEntries(headers)).toMatchObject({
    own: 'yes',
    'cross-origin-opener-policy': 'same-origin',
    'cross-origin-embedder-policy': 'credentialless',
  });
});
