import { connect, createServer } from 'node:net';

/** Stands on the loopback between a test and its own Postgres server, and can cut or silence what passes. */
export async function startProxy(serverUrl: string) {
  const target = new URL(serverUrl);
  const pairs = new Set();
  let silencesNew = false;
  let onSent;

  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: target.hostname, port: Number(target.port), noDelay: true });
    const pair = {
      isSilent: silencesNew,
      cut() {
        pairs.delete(pair);
        near.destroy();
        far.destroy();
      },
    };
    pairs.add(pair);
    near.on('data', (data) => {
      if (!pair.isSilent) far.write(data);
      onSent?.(data, pair);
    });
    far.on('data', (data) => pair.isSilent || near.write(data));
    // What the client sent before it hung up still reaches the server.
    near.on('close', () => (pairs.delete(pair), far.end()));
    far.on('close', () => pair.isSilent || near.end());
    for (const socket of [near, far]) socket.on('error', () => {});
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const url = new URL(serverUrl);
  url.host = `127.0.0.1:${server.address().port}`;

  const cut = () => pairs.forEach((pair) => pair.cut());
  return {
    url: url.href,
    cut,
    /** As after a laptop's sleep: nothing passes on the open connections, and with `newOnes` on no later one either. */
    silence({ newOnes = false } = {}) {
      silencesNew = newOnes;
      for (const pair of pairs) pair.isSilent = true;
    },
    /** Lets new connections work again. */
    restore: () => void (silencesNew = false),
    /** Is called with what a client has sent, once that is on its way to the server. */
    onSent: (listener) => void (onSent = listener),
    async [Symbol.asyncDispose]() {
      cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}
