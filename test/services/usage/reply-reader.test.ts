import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { createLineOutline } from '../../../services/usage/line-outline.js';
import { CHUNK_BYTES, readReplies } from '../../../services/usage/reply-reader.js';
import { createFakeFiles } from '../../fakes/fake-files.js';
import { line, NOW, reply, replyRecord } from './transcript-lines.js';

async function read(content) {
  const files = createFakeFiles({ now: () => NOW });
  files.put('/t', content);
  const { replies, end } = await readReplies(files, '/t', 0, undefined);
  return { ids: [...replies.keys()], end };
}

describe.each([
  ['short lines', ''],
  ['lines longer than a chunk', 'é"\\}'.repeat(CHUNK_BYTES / 4)],
])('in %s', (_, padding) => {
  const padded = (record) => line({ padding, ...record });
  const fake = replyRecord('fake');

  it('finds a reply once, whatever it quotes or nests', async () => {
    const content = [{ text: JSON.stringify(fake) }, { type: 'tool_use', input: fake }];
    const real = padded(replyRecord('real', NOW, { content }));
    expect((await read(real + real + reply('next'))).ids).toEqual(['real', 'next']);
  });

  it('passes over look-alikes, errors and damaged lines', async () => {
    const { timestamp } = fake;
    const content = [
      padded({ type: 'user', timestamp, message: { id: 'u', content: JSON.stringify(fake) } }),
      padded({ toolUseResult: fake, type: 'user', timestamp }),
      padded({ type: 'progress', timestamp, data: { message: fake } }),
      padded({ ...fake, isApiErrorMessage: true }),
      padded(replyRecord('notice', NOW, { model: '<synthetic>' })),
      padded({ ...fake, timestamp: 'never' }),
      `${padded(fake).slice(0, -9)}\n\n`,
      reply('real'),
    ].join('');
    expect(await read(content)).toEqual({ ids: ['real'], end: Buffer.byteLength(content) });
  });

  it('stops before a line that is still being written', async () => {
    const whole = reply('whole');
    expect(await read(whole + padded(fake).trimEnd())).toEqual({
      ids: ['whole'],
      end: whole.length,
    });
  });
});

it('does not take a new reply for a known one that it nests', async () => {
  const known = { message: { id: 'known' } };
  const content = reply('known') + line({ known, ...replyRecord('new') });
  expect((await read(content)).ids).toEqual(['known', 'new']);
});

it('finds a reply wherever the end of a chunk cuts it', async () => {
  const cut = reply('cut');
  for (const before of [0, 1, cut.indexOf('assistant') + 3, cut.length - 1, cut.length]) {
    const filler = `${'x'.repeat(CHUNK_BYTES - before - 1)}\n`;
    expect((await read(filler + cut)).ids).toEqual(['cut']);
  }
});

it('outlines any record to JSON with the same outer fields, however it is cut up', () => {
  fc.assert(
    fc.property(fc.jsonValue(), fc.integer({ min: 1, max: 40 }), (noise, size) => {
      const bytes = Buffer.from(line({ noise, ...replyRecord('id', NOW, { content: noise }) }));
      const outline = createLineOutline();
      for (let at = 0; at < bytes.length; at += size) outline.feed(bytes.subarray(at, at + size));
      expect(JSON.parse(outline.bytes().toString('latin1'))).toMatchObject({
        type: 'assistant',
        message: { id: 'id' },
        timestamp: new Date(NOW).toISOString(),
      });
    }),
    { seed: 1 },
  );
});
