// Brings Hermes 0.12, the last that npm has as a VM, up to what today's React Native gives an app, and no further.
// There is no Buffer, AsyncLocalStorage, toSorted, structuredClone, Intl, URL, TextDecoder or Symbol.asyncDispose.
/* global print, setImmediate */
(function () {
  function add(owner, name, value) {
    if (!owner[name]) Object.defineProperty(owner, name, { value: value, writable: true, configurable: true });
  }
  function at(index) {
    return this[index < 0 ? this.length + index : index];
  }
  add(Array.prototype, 'at', at);
  add(String.prototype, 'at', at);
  add(Array.prototype, 'toReversed', function () {
    return this.slice().reverse();
  });
  add(Object, 'hasOwn', (object, key) => Object.prototype.hasOwnProperty.call(object, key));
  add(Promise, 'allSettled', (all) =>
    Promise.all(
      Array.from(all, (one) =>
        Promise.resolve(one).then(
          (value) => ({ status: 'fulfilled', value: value }),
          (reason) => ({ status: 'rejected', reason: reason }),
        ),
      ),
    ),
  );
  // It never lets go, which no program can tell from a collector that has not run yet.
  add(globalThis, 'WeakRef', function (target) {
    this.deref = () => target;
  });
  add(globalThis, 'queueMicrotask', (task) => void Promise.resolve().then(task));
  add(globalThis, 'performance', { now: Date.now });
  // As little as older versions of React Native give: a signal has no reason, and no methods beyond an event target's.
  add(globalThis, 'AbortController', function () {
    var listeners = new Set();
    var signal = {
      aborted: false,
      addEventListener: (_, listener) => void listeners.add(listener),
      removeEventListener: (_, listener) => void listeners.delete(listener),
    };
    this.signal = signal;
    this.abort = () => {
      if (signal.aborted) return;
      signal.aborted = true;
      listeners.forEach((listener) => listener({ type: 'abort', target: signal }));
    };
  });
  globalThis.process = { env: {} };
  add(globalThis, 'console', {});
  ['log', 'info', 'debug', 'warn', 'error'].forEach((level) => {
    globalThis.console[level] = (...words) => print('console.' + level, words.join(' '));
  });

  // The VM's own timers ignore their delay.
  var timers = new Map();
  var count = 0;
  globalThis.setTimeout = (task, delay) => {
    timers.set(++count, { task: task, due: Date.now() + (delay || 0) });
    return count;
  };
  globalThis.clearTimeout = (id) => void timers.delete(id);
  (function tick() {
    timers.forEach((timer, id) => {
      if (timer.due <= Date.now() && timers.delete(id)) timer.task();
    });
    if (!globalThis.finished) setImmediate(tick);
  })();
})();
