import type { Client, Connection } from 'pg';

const TIMEOUT_MS = 1000;

/** What `pg` has, and its types leave out. */
type Wire = Connection & {
  ssl: unknown;
  sslNegotiation: string;
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processId: number, secretKey: number): void;
};

/**
 * Asks the server to stop `client`'s statement, over `spare`, a connection with the same settings. It is encrypted as the
 * client's is, which `pg`'s own cancel is not: a proxy may route by the TLS name. Resolves when the server has hung up.
 */
export function sendCancel(client: Client, spare: Connection): Promise<void> {
  const { processID, secretKey, host, port } = client as Client & { processID: number; secretKey: number };
  const wire = spare as Wire;
  return new Promise((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      wire.stream.destroy();
      resolve();
    };
    const timer = setTimeout(end, TIMEOUT_MS);
    wire.on('error', end).on('end', end);
    wire.on(wire.ssl ? 'sslconnect' : 'connect', () => wire.cancel(processID, secretKey));
    if (wire.ssl && wire.sslNegotiation !== 'direct') wire.on('connect', () => wire.requestSsl());
    if (host.startsWith('/')) wire.connect(`${host}/.s.PGSQL.${port}`);
    else wire.connect(port, host);
  });
}
