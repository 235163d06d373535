// On the web, expo-sqlite needs `SharedArrayBuffer`, which browsers give only to cross-origin isolated pages.
import { subscribe } from 'node:diagnostics_channel';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { MetroServer, Middleware } from './types.ts';

export function isolated(middleware: Middleware, server: MetroServer | undefined): Middleware {
  const port = server?._config?.server?.port;
  // Expo answers for the front page ahead of all middleware, so only Node itself can tell of that request in time.
  subscribe('http.server.request.start', (message) => {
    const { request, response } = message as { request: IncomingMessage; response: ServerResponse };
    if (request.socket.localPort === port && /^\/(\?|$)/.test(request.url ?? '')) isolate(response);
  });
  return (request, response, next) => {
    isolate(response);
    middleware(request, response, next);
  };
}

function isolate(response: ServerResponse): void {
  response.setHeader('Cross-Origin-Opener-Policy', 'same-origin');
  // Unlike `require-corp`, this lets the app go on showing images from other sites.
  response.setHeader('Cross-Origin-Embedder-Policy', 'credentialless');
}
