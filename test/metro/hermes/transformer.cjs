// The app's own Babel transformer, which withBrackish has to keep. An installed Brackish has no types left, and
// Babel's profile for older Hermes cannot read those of the sources.
/* global require, process, exports */
/* eslint-disable @typescript-eslint/no-require-imports -- Metro requires it */
const { stripTypeScriptTypes } = require('node:module');
const upstream = require(process.env.UPSTREAM_TRANSFORMER);

exports.transform = (file) =>
  upstream.transform(file.filename.endsWith('.ts') ? { ...file, src: stripTypeScriptTypes(file.src) } : file);
