import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from '@jest/globals';
import { urlOf } from '../../../server/http/http-server.js';
import { until } from '../../support/until.js';
import { createFakeDaemon, startFakeDaemon, STATE_DIR, untilSwapping } from '../fake-daemon.js';

const TOKEN_FILE = `${STATE_DIR}/token`;
const ADDRESS_FILE = `${STATE_DIR}/daemon.json`;

describe('the token', () => {
  it('is made once, private, masked in the log and reused', async () => {
    const first = await startFakeDaemon();
    const { files, token } = first;
    expect(token).toMatch(/^[\da-f]{64}$/);
    expect([files.get(TOKEN_FILE), files.modeOf(TOKEN_FILE)]).toEqual([`${token}\n`, 0o600]);
    await first.stop();
    expect((await startFakeDaemon({ files })).secrets).toEqual([token]);
  });

  it('comes from the variable that the config names, with no file', async () => {
    const daemon = await startFakeDaemon({
      http: { bearer_token_env: 'MINE' },
      env: { MINE: 'my-token\n' },
    });
    expect((await daemon.api('tasks', { token: 'my-token' })).status).toBe(200);
    expect(daemon.files.get(TOKEN_FILE)).toBeNull();
  });

  it('is never empty', async () => {
    const daemon = createFakeDaemon({ env: { CLAUDE_FAILOVER_TOKEN: ' ' } });
    daemon.files.put(TOKEN_FILE, '\n');
    await daemon.listen();
    expect(daemon.token).toHaveLength(64);
  });

  it('stops the start when no client could send it', async () => {
    const daemon = createFakeDaemon({ env: { CLAUDE_FAILOVER_TOKEN: 'two\nlines' } });
    daemon.system.root.start();
    expect(String((await daemon.ended).failure?.error)).toMatch(/\$CLAUDE_FAILOVER_TOKEN cannot/);
  });
});

describe('starting', () => {
  it('says where it listens, in daemon.json and once in the log', async () => {
    const { files, url, log } = await startFakeDaemon();
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:[1-9]\d+$/);
    expect(JSON.parse(files.get(ADDRESS_FILE)!)).toEqual({ version: 1, url, pid: process.pid });
    expect(log.filter((line) => line.includes(url))).toHaveLength(1);
  });

  it('gives a wildcard address as loopback', () => {
    expect(['0.0.0.0', '::', '::1'].map((address) => urlOf({ address, port: 1 }))).toEqual([
      'http://127.0.0.1:1',
      'http://[::1]:1',
      'http://[::1]:1',
    ]);
  });

  it('names a busy port and the fix', async () => {
    const { host } = new URL((await startFakeDaemon()).url);
    const second = createFakeDaemon({ http: { listen: host } });
    second.system.root.start();
    expect((await second.ended).failure?.error).toMatchObject({
      code: 'unavailable',
      message: `Another program is listening on ${host}. Stop it, or set mcp_http.listen to another port.`,
    });
  });

  it('holds /healthz until the root runs', async () => {
    const daemon = createFakeDaemon();
    const { tmux } = daemon.adapters;
    const { list } = tmux;
    let release!: () => void;
    const released = new Promise<void>((resolve) => (release = resolve));
    tmux.list = () => released.then(list);
    await daemon.listen();

    const timers = daemon.timers.size;
    const health = daemon.call('/healthz');
    await until('the request waits', () => daemon.timers.size > timers);
    expect(daemon.system.root.getSnapshot().matches('starting')).toBe(true);
    release();
    expect(await health).toMatchObject({ status: 200, body: { status: 'ok' } });
  });
});

describe('stopping', () => {
  it('answers the request in hand, refuses a later one and hangs up on the idle', async () => {
    const daemon = await startFakeDaemon();
    const dial = async () => {
      const socket = connect(Number(new URL(daemon.url).port), '127.0.0.1');
      await once(socket, 'connect');
      return socket;
    };
    const [silent, late] = [await dial(), await dial()];
    const hungUp = once(silent.resume(), 'close');
    late.write('GET /healthz HTTP/1.1\r\n');
    const release = daemon.holdLogins();
    const swap = daemon.api('trigger/swap', { body: {} });
    await untilSwapping(daemon);

    const stopped = daemon.stop();
    late.write('Host: localhost\r\n\r\n');
    expect(String(await once(late, 'data'))).toMatch(/^HTTP\/1.1 503 .*"unavailable"/s);
    release();
    expect(await swap).toMatchObject({ status: 200, body: { to: 'b' } });
    await hungUp;
    expect(await stopped).toEqual({ failure: null });
    expect(daemon.files.get(ADDRESS_FILE)).toBeNull();
  });

  it('gives up the port when the start fails after it was taken', async () => {
    const daemon = createFakeDaemon();
    daemon.files.put(`${STATE_DIR}/state.json`, '{"version": 9999}');
    daemon.system.root.start();
    expect((await daemon.ended).failure).not.toBeNull();
    daemon.url = daemon.log.join(' ').match(/http:\S+/)![0];
    await expect(daemon.call('/healthz')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    expect(daemon.files.get(ADDRESS_FILE)).toBeNull();
  });
});
