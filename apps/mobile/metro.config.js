const path = require('node:path');
const { getDefaultConfig } = require('expo/metro-config');
// An app of your own writes require('brackish/metro'). This one runs on the checkout's sources, with no build.
const { withBrackish } = require('../../src/platforms/metro.ts');

const config = getDefaultConfig(__dirname);

// Only for the checkout: Brackish, Ocean and the view model are outside of this folder.
config.watchFolders = [path.resolve(__dirname, '../..')];
config.resolver.unstable_conditionNames = ['brackish-source', ...config.resolver.unstable_conditionNames];

module.exports = withBrackish(config);
