import { stringify } from 'yaml';
import { decodeText } from '../text-decoding.js';
import { UserError } from '../user-error.js';
import { TaskFileError, splitFrontMatter } from './front-matter.js';
import { MAX_ID_BYTES, isTaskId } from './queue-layout.js';
import { readTaskFile, specFrom } from './task-file.js';
import { KEY_NAMES, foldKey, spell } from './task-keys.js';
import type { NewTask } from './task-schemas.js';

const MAX_SLUG_LENGTH = 48;

/** The file for a new task, proven to read back as one. */
export function composeTask(task: NewTask): { content: Buffer; title: string } {
  let content;
  try {
    content = Buffer.from(withFrontMatter(task));
  } catch (error) {
    throw error instanceof TaskFileError ? refusal(error.message) : error;
  }
  const reading = readTaskFile(content);
  if (reading.kind === 'unreadable') throw refusal(reading.reason);
  if (reading.kind === 'empty') throw refusal('it has no text. Say what to do.');
  return { content, title: reading.spec.title };
}

/** An id that is safe in a shell, a URL and a file name. */
export function slugOf(title: string): string {
  const words = title.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase();
  const slug = (words.match(/[a-z0-9]+/g) ?? ['task']).join('-');
  if (slug.length <= MAX_SLUG_LENGTH) return slug;
  return slug.slice(0, MAX_SLUG_LENGTH + 1).replace(/-[^-]*$|.$/, '');
}

/** People give the file's name as often as the id. */
export function checkedId(given: string): string {
  const id = given.replace(/\.md$/i, '');
  if (isTaskId(id) && Buffer.byteLength(id) <= MAX_ID_BYTES) return id;
  throw new UserError(
    `${JSON.stringify(given)} cannot be a task's id. Use a file name of up to ${MAX_ID_BYTES} bytes that has no "/" and does not start with ".".`,
  );
}

function refusal(reason: string): UserError {
  return new UserError(`The task was not added: ${reason}`);
}

function withFrontMatter(task: NewTask): string {
  const given = KEY_NAMES.flatMap((name) => {
    const input = task[name] ?? '';
    const value = typeof input === 'boolean' ? yesOrNo(input) : input;
    return value.length > 0 ? { key: spell(name, '_'), value, line: null } : [];
  });
  if (given.length === 0) return task.text;

  const { fields, body } = splitFrontMatter(decodeText(Buffer.from(task.text)));
  const overridden = new Set(given.map(({ key }) => foldKey(key)));
  const merged = [...given, ...fields.filter(({ key }) => !overridden.has(foldKey(key)))];
  // Checked here so that an error names a line of the user's text, not of the file we make.
  specFrom(merged, body);
  const data = Object.fromEntries(merged.map(({ key, value }) => [key, value]));
  return `---\n${stringify(data, { lineWidth: 0 })}---\n${body}`;
}

function yesOrNo(flag: boolean): string {
  return flag ? 'yes' : 'no';
}
