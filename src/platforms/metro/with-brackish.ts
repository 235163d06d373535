import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { BrackishError } from '../../errors.ts';
import { isolated } from './isolation.ts';
import { ownFile } from './own-file.ts';
import { resolverBefore } from './resolver.ts';
import type { MetroConfig } from './types.ts';

/**
 * Makes a Metro configuration, or a promise of one, fit to bundle Brackish. It keeps the resolver, the transformers
 * and the middleware that the configuration has.
 *
 * @example
 * ```js
 * // metro.config.js
 * const { getDefaultConfig } = require('expo/metro-config');
 * const { withBrackish } = require('brackish/metro');
 *
 * module.exports = withBrackish(getDefaultConfig(__dirname));
 * ```
 */
export function withBrackish<Config extends object>(config: Config): Config {
  if (config instanceof Promise) return config.then(withBrackish) as Config;
  const { resolver, transformer, transformerPath, server } = (config ?? {}) as MetroConfig;
  if (!resolver?.assetExts) {
    throw new BrackishError(
      'CONFIG_INVALID',
      'withBrackish needs a whole Metro configuration. Write withBrackish(getDefaultConfig(__dirname)), with ' +
        "getDefaultConfig from 'expo/metro-config' or '@react-native/metro-config'.",
    );
  }
  // A second worker would hand each file to itself for ever.
  if (transformer?.brackish) return config;

  const additions: MetroConfig = {
    resolver: {
      ...resolver,
      // On the web, expo-sqlite loads SQLite as an asset.
      assetExts: [...new Set([...resolver.assetExts, 'wasm'])],
      resolveRequest: resolverBefore(resolver.resolveRequest),
    },
    // Wrapping the worker leaves `babelTransformerPath` to the app, and keeps Expo's native transformer in use.
    transformerPath: ownFile('worker'),
    transformer: {
      ...transformer,
      brackish: {
        nextWorker: transformerPath ?? 'metro-transform-worker',
        // Metro's cache key covers this object, so new rewrites never meet old output.
        rewrites: createHash('sha256')
          .update(readFileSync(ownFile('rewrite')))
          .update(readFileSync(ownFile('worker')))
          .digest('hex'),
      },
    },
    server: {
      ...server,
      enhanceMiddleware: (middleware, metro) =>
        isolated(server?.enhanceMiddleware?.(middleware, metro) ?? middleware, metro),
    },
  };
  return { ...config, ...additions };
}
