import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { copyConversation } from '../../../services/claude/copy-conversation.js';
import { pruneMerges } from '../../../services/claude/folder-merge.js';
import { conversationWith, recordLine, smallRig, transcriptIn } from './small-rig.js';

const ACCOUNTS = ['a', 'b', 'c'];

function setUp() {
  const adapters = smallRig({ accounts: ACCOUNTS.map((name) => ({ name, home: `/${name}` })) });
  const { files } = adapters;
  const memory = (account: string) => `/${account}/projects/-src-api/memory`;
  files.put(transcriptIn('a'), recordLine('user', 'one', { slug: 'red-fox' }));
  return {
    ...adapters,
    memory,
    write: (account: string, name: string, text: string) =>
      files.put(`${memory(account)}/${name}`, text),
    notesOf: (account: string, folder = memory(account)) =>
      Object.fromEntries(files.names(folder).map((name) => [name, files.get(`${folder}/${name}`)])),
    move: (from: string, to: string, fields = {}) =>
      copyConversation(
        adapters,
        conversationWith({ account: from, transcriptPath: transcriptIn(from), ...fields }),
        to,
      ),
  };
}

describe("a project's memory", () => {
  it('follows with its edits and deletions, round three accounts', async () => {
    const { files, memory, write, move, notesOf, warnings } = setUp();
    write('a', 'edited.md', 'old and long');
    write('a', 'deleted.md', 'wrong');
    await move('a', 'b');
    write('b', 'edited.md', 'old');
    files.drop(`${memory('b')}/deleted.md`);
    await move('b', 'c');
    write('c', 'added.md', 'new');
    await move('c', 'a');
    expect(notesOf('a')).toEqual({ 'edited.md': 'old', 'added.md': 'new' });
    expect(warnings).toEqual([]);
  });

  it('loses its record once that is old and no home has a note', async () => {
    const adapters = setUp();
    const { files, clock, memory, write, move } = adapters;
    const left = (before: number) =>
      pruneMerges(adapters, before).then(() => files.names('/state/merges').length);
    write('a', 'x.md', 'note');
    await move('a', 'b');
    await files.remove(memory('a'));
    expect(await left(clock.time + 1)).toBe(1);
    await files.remove(memory('b'));
    expect(await left(clock.time)).toBe(1);
    expect(await left(clock.time + 1)).toBe(0);
  });

  it('keeps what was written on either side meanwhile', async () => {
    const { files, memory, write, move, notesOf, warnings } = setUp();
    for (const name of ['MEMORY.md', 'both.md', 'left.md', 'x.md', 'y.md'])
      write('a', name, '- 0\n');
    await move('a', 'b');
    for (const account of ['a', 'b']) {
      write(account, 'MEMORY.md', `- 0\n- ${account}\n`);
      write(account, 'both.md', `of ${account}`);
    }
    write('a', 'left.md', 'of a');
    write('a', 'x.md', 'of a');
    files.drop(`${memory('b')}/x.md`);
    write('b', 'y.md', 'of b');
    files.drop(`${memory('a')}/y.md`);

    await Promise.all([move('b', 'a'), move('b', 'a')]);
    const aside = Object.keys(notesOf('a')).find((name) => /^both\.conflict-\w+\.md$/.test(name))!;
    const merged = {
      'MEMORY.md': '- 0\n- b\n- a\n',
      'both.md': 'of b',
      [aside]: 'of a',
      'left.md': 'of a',
      'x.md': 'of a',
      'y.md': 'of b',
    };
    expect(notesOf('a')).toEqual(merged);
    await move('a', 'b');
    expect(notesOf('b')).toEqual(merged);
    expect(warnings).toEqual([expect.stringContaining(aside)]);
  });

  it('is not emptied by a home that was made anew', async () => {
    const { files, memory, write, move, notesOf } = setUp();
    write('a', 'note.md', 'kept');
    await move('a', 'b');
    files.drop(memory('b'));
    await move('b', 'a');
    await move('a', 'b');
    expect([notesOf('a'), notesOf('b')]).toEqual([{ 'note.md': 'kept' }, { 'note.md': 'kept' }]);
  });

  it('reaches a new conversation, from the accounts that have run the project', async () => {
    const { write, move, notesOf } = setUp();
    const fresh = (id: string) => ({ id, account: null, transcriptPath: null });
    write('c', 'private.md', 'never used by the daemon');
    await move('a', 'a', fresh('first'));
    write('a', 'learnt.md', 'by the first task');
    await move('b', 'b', fresh('second'));
    expect(notesOf('b')).toEqual({ 'learnt.md': 'by the first task' });
  });

  it.each([
    ['a subfolder', '/src/api/lib', '-src-api'],
    ['a worktree', '/trees/one/lib', '-src-api'],
    ["a bare repository's worktree", '/trees/two', '-src-bare-git'],
    [
      'a long path',
      `/tmp/failover-quaUfK/api/${'d'.repeat(210)}`,
      `-tmp-failover-quaUfK-api-${'d'.repeat(175)}-q71zv7`,
    ],
  ])('is found from %s', async (_, directory, project) => {
    const { files, move } = setUp();
    for (const folder of [directory, '/src/api/.git', '/src/bare.git']) files.putFolder(folder);
    files.put('/trees/one/.git', 'gitdir: /src/api/.git/worktrees/one\n');
    files.put('/trees/two/.git', 'gitdir: /src/bare.git/worktrees/two\n');
    files.put('/a/projects/own/c1.jsonl', recordLine('user', 'one'));
    files.put(`/a/projects/${project}/memory/topic/note.md`, 'found');
    await move('a', 'b', { directory, transcriptPath: '/a/projects/own/c1.jsonl' });
    expect(files.get(`/b/projects/${project}/memory/topic/note.md`)).toBe('found');
  });

  it('never loses a text that nobody replaced, whatever the order of writes and moves', async () => {
    const account = fc.constantFrom(...ACCOUNTS);
    const step = fc.tuple(fc.constantFrom('write', 'delete', 'move', 'forget'), account, account);
    const property = fc.asyncProperty(
      fc.array(step, { maxLength: 25, size: 'max' }),
      async (steps) => {
        const { files, memory, write, move, notesOf } = setUp();
        const wanted = new Set<string | null>();
        for (const [at, [kind, one, other]] of steps.entries()) {
          const path = `${memory(one)}/note.md`;
          if (kind === 'write' || kind === 'delete') wanted.delete(files.get(path));
          if (kind === 'write') {
            write(one, 'note.md', `<${at}>`);
            wanted.add(`<${at}>`);
          } else if (kind === 'delete') files.drop(path);
          else if (kind === 'forget') files.drop('/state/merges');
          else await move(one, other);
        }
        const kept = ACCOUNTS.flatMap((it) => Object.values(notesOf(it)));
        expect(kept).toEqual(expect.arrayContaining([...wanted]));
      },
    );
    await fc.assert(property, { numRuns: 200 });
  });
});

it("takes the conversation's plans there and back, and no other", async () => {
  const { files, move, notesOf } = setUp();
  for (const name of ['red-fox', 'red-fox-agent-1', 'other'])
    files.put(`/a/plans/${name}.md`, name);
  await move('a', 'b');
  expect(files.names('/b/plans')).toEqual(['red-fox-agent-1.md', 'red-fox.md']);
  files.put('/b/plans/red-fox.md', 'revised');
  await move('b', 'a');
  expect(notesOf('a', '/a/plans')).toEqual({
    'other.md': 'other',
    'red-fox-agent-1.md': 'red-fox-agent-1',
    'red-fox.md': 'revised',
  });
});
