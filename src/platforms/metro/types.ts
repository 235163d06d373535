// The parts of Metro that Brackish touches, as structural types: Expo and React Native each bring their own Metro.
import type { IncomingMessage, ServerResponse } from 'node:http';

export type Resolution = { type: 'sourceFile'; filePath: string } | { type: 'empty' };
export type Resolver = (context: ResolutionContext, name: string, platform: string | null) => Resolution;

export interface ResolutionContext {
  originModulePath: string;
  resolveRequest: Resolver;
  customResolverOptions?: { environment?: unknown };
}

export type Middleware = (request: IncomingMessage, response: ServerResponse, next: () => void) => void;

export interface MetroServer {
  /** The configuration as the command line left it. */
  _config?: { server?: { port?: number } };
}

export interface TransformerConfig {
  minifierPath?: string;
  minifierConfig?: object;
  /** How `withBrackish` speaks to its transform worker, which runs in another thread. */
  brackish?: { nextWorker: string; rewrites: string };
}

export interface TransformOptions {
  customTransformOptions?: { environment?: unknown };
}

export interface MetroConfig {
  transformerPath?: string;
  transformer?: TransformerConfig;
  resolver?: { assetExts?: readonly string[]; resolveRequest?: Resolver | null };
  server?: { enhanceMiddleware?: (middleware: Middleware, server?: MetroServer) => Middleware };
}

/** Expo Router bundles API routes and server components for Node, where nothing needs standing in for. */
export function isForServer(options: { environment?: unknown } | undefined): boolean {
  return options?.environment === 'node' || options?.environment === 'react-server';
}
