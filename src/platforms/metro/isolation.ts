import type { Middleware } from './types.ts';

/** On the web, expo-sqlite needs `SharedArrayBuffer`, which browsers give only to cross-origin isolated pages. */
export function isolated(middleware: Middleware): Middleware {
  return (request, response, next) => {
    response.setHeader('Cross-Origin-Opener-Policy', 'same-origin');
    // Unlike `require-corp`, this lets the app go on showing images from other sites.
    response.setHeader('Cross-Origin-Embedder-Policy', 'credentialless');
    middleware(request, response, next);
  };
}
