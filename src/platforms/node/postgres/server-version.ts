import type { Connection } from 'pg';

/** Adds the server's major version to each of its errors, which tells a feature that it lacks from a mistake. */
export function markErrorsWithVersion(connection: Connection): void {
  let serverVersion: number | undefined;
  connection.on('parameterStatus', (status: { parameterName: string; parameterValue: string }) => {
    if (status.parameterName === 'server_version') serverVersion = Number.parseInt(status.parameterValue, 10);
  });
  connection.on('errorMessage', (error: Error) =>
    Object.defineProperty(error, 'serverVersion', { value: serverVersion }),
  );
}
