import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { afterAll, describe, expect, it } from '@jest/globals';
import { createLogger } from '../../adapters/log/logger.js';

const folder = mkdtempSync(join(tmpdir(), 'logger-'));
afterAll(() => rmSync(folder, { recursive: true }));

const parsed = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

/** What `use` made a logger print by the time it had closed. */
async function printed(use, { isTTY = false, ...options } = {}) {
  let text = '';
  const stdout = new Writable({
    write(chunk, _, done) {
      setImmediate(() => {
        text += chunk;
        done();
      });
    },
  });
  const log = createLogger({
    level: 'info',
    env: {},
    stdout: Object.assign(stdout, { isTTY }),
    ...options,
  });
  use(log);
  await log.close();
  log.error('too late');
  await log.close();
  return text;
}

describe('stdout', () => {
  it('gets JSON lines at the level of the moment', async () => {
    const text = await printed((log) => {
      log.debug('hidden');
      log.info('100%s', { account: 'a', level: 'x', message: 'y' });
      log.setLevel('debug');
      log.debug('shown');
    });
    expect(parsed(text)).toEqual([
      { timestamp: expect.stringMatching(/Z$/), level: 'info', message: '100%s', account: 'a' },
      { timestamp: expect.any(String), level: 'debug', message: 'shown' },
    ]);
  });

  it('gets errors, cycles and big numbers as JSON', async () => {
    const loop = { size: 1n, error: new Error('outer', { cause: new Error('inner') }) };
    const [entry] = parsed(await printed((log) => log.error('x', Object.assign(loop, { loop }))));
    expect(entry).toMatchObject({
      size: '1',
      loop: '[…]',
      error: { message: 'outer', cause: { message: 'inner' } },
    });
  });

  it('gets readable lines on a terminal, in colour unless NO_COLOR is set', async () => {
    const use = (log) => log.warn('Spent', { account: 'a', reason: 'a limit' });
    expect(await printed(use, { isTTY: true })).toContain('\x1b[33mwarn');
    expect(await printed(use, { isTTY: true, env: { NO_COLOR: '1' } })).toMatch(
      /^\d\d:\d\d:\d\d warn {2}Spent {2}account=a reason="a limit"\n$/,
    );
  });

  it.each([true, false])('never gets a control character (terminal: %s)', async (isTTY) => {
    const odd = 'a\x1b[2J\x9b\r\n\x07\x7f\u202eb';
    const options = { isTTY, env: { NO_COLOR: '1' } };
    const text = await printed((log) => log.info(odd, { [odd]: odd, word: '\x1b' }), options);
    expect(text).toMatch(/^[ -~]+\n$/);
  });

  it.each([true, false])('never gets a secret (terminal: %s)', async (isTTY) => {
    const token = '12:hush"hush';
    const use = (log) => {
      log.addSecret(token);
      log.info(`bot${token} other`, {
        [token]: [{ url: `/bot${encodeURIComponent(token)}` }, JSON.stringify(token)],
        error: new Error(token),
      });
    };
    const text = await printed(use, { isTTY, secrets: ['12:', 'other', '', undefined] });
    expect(text).toContain('bot[secret] [secret]');
    expect(text).not.toContain('hush');
  });

  it('may be closed, and the file still gets every line', async () => {
    const file = join(folder, 'closed.log');
    const stdout = new Writable({ write: (_, __, done) => done(new Error('EPIPE')) });
    const log = createLogger({ level: 'info', stdout, file });
    for (let count = 0; count < 100; count++) log.info('line');
    await log.close();
    expect(parsed(readFileSync(file, 'utf8'))).toHaveLength(100);
  });
});

describe('the file', () => {
  it('is private, and rotates at its size with no line lost', async () => {
    const file = join(folder, 'new/rotating.log');
    const messages = Array.from({ length: 20 }, (_, index) => `line ${index}`);
    const use = (log) => messages.forEach((message) => log.info(message));
    await printed(use, { file, maxSizeMb: 1 / 1024, isTTY: true });
    const both = [`${file}.1`, file];
    const entries = parsed(both.map((path) => readFileSync(path, 'utf8')).join(''));
    expect(entries.map(({ message }) => message)).toEqual(messages);
    for (const path of both) {
      expect(statSync(path).size).toBeLessThanOrEqual(1024);
      expect(statSync(path).mode & 0o777).toBe(0o600);
    }
  });

  it('is appended to, and made private, when it exists', async () => {
    const file = join(folder, 'old.log');
    writeFileSync(file, '{}\n', { mode: 0o644 });
    await printed((log) => log.info('new'), { file });
    expect(parsed(readFileSync(file, 'utf8'))).toHaveLength(2);
    expect(statSync(file).mode & 0o777).toBe(0o600);
  });

  it.each([
    ['on a full disk', '/dev/full', 'ENOSPC'],
    ['a folder', folder, 'EISDIR'],
  ])('may be %s, which stdout hears once', async (_, file, code) => {
    const use = (log) => Array.from({ length: 100 }, () => log.info('line'));
    const entries = parsed(await printed(use, { file }));
    expect(entries).toHaveLength(101);
    expect(entries.find(({ level }) => level === 'error').message).toContain(code);
  });
});
