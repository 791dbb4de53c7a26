import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { StubRequest } from '../../scripts/stub/responder.js';
import type { Rig } from './rig.js';

type Conversation = Pick<StubRequest, 'account' | 'conversationId'>;

/** A prompt and a tool's result are both the user's. */
type Words = [speaker: 'user' | 'assistant', text: string];

function holds(transcript: string, [speaker, text]: Words): boolean {
  // What follows the last line break may be half a record.
  const lines = readFileSync(transcript, 'utf8').split('\n').slice(0, -1);
  return lines
    .map((line) => JSON.parse(line))
    .some(({ type, message }) => type === speaker && JSON.stringify(message).includes(text));
}

/**
 * Resolves with a transcript's path once it holds these words. Claude Code writes it some time
 * after the request, the hook and the pane, so wait for this before you touch it or kill its writer.
 */
export function untilRecorded(rig: Rig, conversation: Conversation, ...words: Words) {
  const projects = join(rig.sandbox.accountHome(conversation.account), 'projects');
  return rig.until(`the transcript holds "${words[1]}"`, () =>
    readdirSync(projects)
      .map((slug) => join(projects, slug, `${conversation.conversationId}.jsonl`))
      .find((path) => existsSync(path) && holds(path, words)),
  );
}

/** Waits for the last words so far, since a later write of them would bring the file back. */
export async function deleteTranscript(rig: Rig, conversation: Conversation, ...last: Words) {
  rmSync(await untilRecorded(rig, conversation, ...last));
}
