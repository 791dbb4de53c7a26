import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { SystemZone } from 'luxon';
import { classify } from '../../../scripts/cli/classify.js';
import { UserError } from '../../../services/user-error.js';

const at = '2026-06-09T12:00:00Z';
const BANNER = 'You’ve hit your Opus limit · resets 5pm (UTC)';
const LIMIT =
  '{"kind":"limit","resetAt":"2026-06-09T17:00:00Z","model":"opus","pattern":"limit-hit"}\n';
const NONE = '{"kind":"none","resetAt":null,"model":null,"pattern":null}\n';

let folder;
let printed;

async function file(name, content) {
  await writeFile(join(folder, name), content);
  return join(folder, name);
}

const pipe = (text) =>
  jest.spyOn(process, 'stdin', 'get').mockReturnValue(Readable.from([Buffer.from(text)]));

beforeEach(async () => {
  folder = await mkdtemp(join(tmpdir(), 'classify-'));
  printed = [];
  jest.spyOn(process.stdout, 'write').mockImplementation((text) => printed.push(text) > 0);
});

afterEach(async () => {
  jest.restoreAllMocks();
  await rm(folder, { recursive: true });
});

describe('classify', () => {
  it('prints a line for each file and for -, in order', async () => {
    pipe('● Done.');
    await classify([await file('a', BANNER), '-', await file('empty', '')], { at });
    expect(printed).toEqual([LIMIT, NONE, NONE]);
  });

  it('reads standard input when no file is named', async () => {
    pipe(BANNER);
    await classify([], { at });
    expect(printed).toEqual([LIMIT]);
  });

  it.each(['utf8', 'utf16le'])('reads %s with a byte order mark', async (encoding) => {
    await classify([await file('a', Buffer.from(`\ufeff${BANNER}\r\n`, encoding))], { at });
    expect(printed).toEqual([LIMIT]);
  });

  it("reads a time with no zone in the system's", async () => {
    jest.spyOn(SystemZone.prototype, 'name', 'get').mockReturnValue('Asia/Tokyo');
    await classify([await file('a', 'Weekly limit reached · resets 11pm')], { at });
    expect(JSON.parse(printed[0]).resetAt).toBe('2026-06-09T14:00:00Z');
  });

  it.each(['2026-06-09T14:00+02:00', '2026-06-09 12:00Z', '1781006400'])(
    'takes --at %s',
    async (time) => {
      await classify([await file('a', 'Weekly limit reached · resets in 1h')], { at: time });
      expect(JSON.parse(printed[0]).resetAt).toBe('2026-06-09T13:00:00Z');
    },
  );

  it.each(['yesterday', '', '2026-13-01'])('refuses --at %j and shows a good one', async (time) => {
    const run = classify([await file('a', BANNER)], { at: time });
    await expect(run).rejects.toThrow(UserError);
    await expect(run).rejects.toThrow(/is not a time\. Write it like 2026/);
  });

  it.each([
    ['missing', 'there is no such file'],
    ['.', 'it is a folder'],
  ])('says why it cannot read %s', async (name, cause) => {
    const run = classify([join(folder, name)], { at });
    await expect(run).rejects.toThrow(UserError);
    await expect(run).rejects.toThrow(`${join(folder, name)}: ${cause}`);
  });
});
