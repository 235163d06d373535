import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../../src/platforms/testing/cluster.ts';
import { Project } from '../cli/projects.ts';
import { query } from '../schema/databases.ts';
import { examplesOf } from '../support/examples.ts';
import { providers } from '../support/providers.ts';

test.each(providers)(
  'the manual’s HTTP service works on $name, and finishes a request before it stops',
  async ({ name, freshDatabase }) => {
    const project = await Project.with({
      'package.json': { type: 'module' },
      'server.ts': examplesOf('docs/http-service.md')[0],
      'model.ts': `export * from '${new URL('../../src/ocean/index.ts', import.meta.url).href}';`,
    });
    const [DATABASE_URL, port] = [await freshDatabase(), await freePort()];
    const env = { ...process.env, DATABASE_URL, HOST: '127.0.0.1', PORT: String(port) };
    const server = spawn(process.execPath, ['--conditions=brackish-source', 'server.ts'], { cwd: project.folder, env });
    onTestFinished(() => void server.kill('SIGKILL'));
    await once(server.stdout, 'data');

    const url = `http://127.0.0.1:${port}`;
    const ask = async (path, body?) => {
      const response = await fetch(url + path, { method: body ? 'POST' : 'GET', body });
      return [response.status, await response.json()];
    };
    expect(await ask('/health')).toMatchObject([200, { ok: true }]);
    expect(await ask('/fish', '{"name":"Nemo","length":1}')).toMatchObject([201, { id: 1 }]);
    expect(await ask('/fish', '{"name":"Dory","length":1.5}')).toEqual([
      400,
      { code: 'INVALID_VALUE', properties: ['length'] },
    ]);
    expect(await ask('/fish', '{')).toEqual([400, {}]);
    expect(await ask('/fish')).toMatchObject([200, [{ name: 'Nemo' }]]);

    const slow = request(`${url}/fish`, { method: 'POST', headers: { expect: '100-continue' } });
    await once(slow, 'continue');
    const exited = once(server, 'exit');
    server.kill('SIGTERM');
    await vi.waitFor(() => expect(fetch(`${url}/health`)).rejects.toThrow(), 20_000);
    expect((await once(slow.end('{"name":"Last","length":2}'), 'response'))[0].statusCode).toBe(201);
    expect(await exited).toEqual([0, null]);
    expect(
      await query(DATABASE_URL, `select 1 from ${{ postgres: 'ocean.fish', sqlite: 'ocean_fish' }[name]}`),
    ).toHaveLength(2);
  },
);
