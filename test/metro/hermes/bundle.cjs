// node --conditions=brackish-source bundle.cjs <expo|bare> <minified|readable> <file>
// Bundles with the framework's own Metro configuration, less React Native's start-up modules, which need a phone.
/* global require, process, __dirname */
/* eslint-disable @typescript-eslint/no-require-imports -- a metro.config.js is CommonJS */
const { writeFileSync } = require('node:fs');
const { join, resolve } = require('node:path');
const { withBrackish } = require('brackish/metro');
const Metro = require('metro');

const [framework, style, out] = process.argv.slice(2);
const checkout = resolve(__dirname, '../../..');
const { getDefaultConfig } = require(framework === 'expo' ? 'expo/metro-config' : '@react-native/metro-config');
const defaults = getDefaultConfig(__dirname);
process.env.UPSTREAM_TRANSFORMER = defaults.transformer.babelTransformerPath;

const config = withBrackish(
  Metro.mergeConfig(defaults, {
    watchFolders: [checkout],
    reporter: { update() {} },
    resolver: {
      useWatchman: false,
      // Where the sources find Brackish by name, Babel's helpers and op-sqlite.
      nodeModulesPaths: ['test/metro', 'test/support/mobile'].map((folder) => join(checkout, folder, 'node_modules')),
      unstable_conditionNames: ['brackish-source', 'react-native'],
      // The app's own resolver, which withBrackish has to keep.
      resolveRequest: (context, name, platform) =>
        ['expo-sqlite', 'react-native'].includes(name)
          ? { type: 'sourceFile', filePath: join(__dirname, `${name}.js`) }
          : context.resolveRequest(context, name, platform),
    },
    serializer: { getModulesRunBeforeMainModule: () => [], getPolyfills: () => [] },
    transformer: {
      babelTransformerPath: join(__dirname, 'transformer.cjs'),
      // Expo's brings in the whole of Expo.
      asyncRequireModulePath: 'metro-runtime/modules/asyncRequire',
    },
  }),
);

Metro.runBuild(config, {
  entry: join(__dirname, `main-${framework}.js`),
  platform: 'android',
  dev: false,
  minify: style === 'minified',
  // The profile for older Hermes, which has no classes.
  unstable_transformProfile: 'default',
}).then(({ code }) => writeFileSync(out, code));
