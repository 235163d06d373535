const path = require('node:path');
const { getDefaultConfig } = require('expo/metro-config');
// An app of your own writes require('brackish/metro'). This one runs on the checkout's sources, with no build.
const { withBrackish } = require('../../src/platforms/metro.ts');

const config = getDefaultConfig(__dirname);

// Only for the checkout: Brackish, Ocean and the view model are outside of this folder.
config.watchFolders = [path.resolve(__dirname, '../..')];
config.resolver.unstable_conditionNames = ['brackish-source', ...config.resolver.unstable_conditionNames];
// They take what they lack from this app, and its React too, although the checkout has one for its tests.
config.resolver.nodeModulesPaths = [path.join(__dirname, 'node_modules')];
config.resolver.resolveRequest = (context, name, platform) => {
  const from = /^react($|\/)/.test(name) ? { ...context, originModulePath: path.join(__dirname, 'index.ts') } : context;
  return context.resolveRequest(from, name, platform);
};

module.exports = withBrackish(config);
