// Only for the checkout: Brackish's sources have `declare` fields, which Expo's preset refuses. The package is plain
// JavaScript, so an app of your own needs no Babel configuration.
module.exports = {
  presets: ['babel-preset-expo'],
  overrides: [
    {
      test: (file) => file?.endsWith('.ts') === true && !file.includes('node_modules'),
      plugins: [['@babel/plugin-transform-typescript', { allowDeclareFields: true }]],
    },
  ],
};
