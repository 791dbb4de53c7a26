import { expect, it, jest } from '@jest/globals';
import fc from 'fast-check';
import { LineFollower } from '../../../services/watch/line-follower.js';
import { until } from '../../support/until.js';
import { smallRig } from '../claude/small-rig.js';

const PATH = '/logs/file';

function setUp(offset = 0) {
  const { files } = smallRig();
  const [lines, errors] = [[], []];
  const into = (list) => (item) => void list.push(item);
  const follower = new LineFollower(files, PATH, offset, into(lines), into(errors));
  return { files, lines, errors, follower };
}

it('hands over each line once and whole, wherever the writes are cut', async () => {
  const line = fc.string({ unit: fc.constantFrom('a', ' ', 'é', '❯', '🙂'), minLength: 1 });
  const property = fc.asyncProperty(fc.array(line), fc.nat(20), async (written, extra) => {
    const { files, lines, follower } = setUp();
    const bytes = Buffer.from(written.map((it) => `${it}\n`).join(''));
    for (let start = 0; start < bytes.length; start += 1 + extra) {
      files.append(PATH, bytes.subarray(start, start + 1 + extra));
      await follower.read();
    }
    expect(lines).toEqual(written);
    expect(follower.offset).toBe(bytes.length);
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

it('reads a line of many megabytes, from a bookmark', async () => {
  const { files, lines, follower } = setUp('old\n'.length);
  files.put(PATH, `old\n${'x'.repeat(5 << 20)}\nend\nhalf`);
  await follower.read();
  expect(lines.map(({ length }) => length)).toEqual([5 << 20, 3]);
});

it('starts over when the file is cut short', async () => {
  const { files, lines, follower } = setUp(100);
  files.put(PATH, 'new\n');
  await follower.read();
  expect(lines).toEqual(['new']);
});

it('hears by itself once the folder exists, until it is stopped', async () => {
  const { files, lines, follower } = setUp();
  await follower.read();
  files.putFolder('/logs');
  await follower.read();
  files.append(PATH, 'one\n');
  await until('the line arrives', () => lines.length > 0);

  follower.stop();
  files.append(PATH, 'two\n');
  await follower.read();
  expect(lines).toEqual(['one']);
  expect(files.watchCount()).toBe(0);
});

it('reports a failed read, and loses no line to it', async () => {
  const { files, lines, errors, follower } = setUp();
  files.put(PATH, 'one\n');
  jest.spyOn(files, 'readRange').mockRejectedValueOnce('EIO');
  await follower.read();
  await follower.read();
  expect({ lines, errors }).toEqual({ lines: ['one'], errors: ['EIO'] });
});
