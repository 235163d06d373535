// What sql.js needs of a browser. These are variables of its own scope, which the bundle cannot see.
/* global print */
/* eslint-disable @typescript-eslint/no-unused-vars */
var crypto = { getRandomValues() {} };
// It warns that this build of it is deprecated.
var console = { log: print, error: print, warn() {} };

function TextDecoder() {
  this.decode = (bytes) =>
    decodeURIComponent(Array.from(bytes, (byte) => '%' + byte.toString(16).padStart(2, '0')).join(''));
}
