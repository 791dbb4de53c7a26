import { requiredActor } from '../required-actor.js';
import type { Conversation, Job, Launch, PromptKind, PaneSnapshot } from './session-types.js';

export interface Prompt {
  kind: PromptKind | 'probe';
  job: Job | null;
}

export interface Place {
  session: string;
  launch: Launch;
  conversation: Conversation;
}

export interface Copied {
  account: string;
  /** `null` when there is nothing to resume. */
  transcriptPath: string | null;
  bytes: number;
  /** Where a copy that had diverged was put. */
  setAside: string | null;
}

export interface SpawnRequest extends Place {
  job: Job | null;
  prompt: Prompt['kind'] | null;
}

export interface StopRequest {
  session: string;
  launch: Launch | null;
  signal: 'SIGTERM' | 'SIGKILL';
}

/** All that a session does to the outside. Each can be repeated, but for `spawn` and the keys. */
export const sessionEffects = {
  /** Leaves the pane with no Claude Code in it, making the tmux session if need be. */
  rest: requiredActor<void, { session: string }>('rest'),
  close: requiredActor<void, { session: string }>('close'),
  /** Resolves when `state.json` holds the facts as they are now. */
  persist: requiredActor<void>('persist'),
  spawn: requiredActor<Launch['process'], SpawnRequest>('spawn'),
  capture: requiredActor<PaneSnapshot, Place & { prompt: Prompt | null }>('capture'),
  /** The time of the newest sign of life that raises no event. */
  readLastActivity: requiredActor<number, Place>('readLastActivity'),
  typePrompt: requiredActor<void, { session: string; prompt: Prompt | null }>('typePrompt'),
  pressEnter: requiredActor<void, { session: string }>('pressEnter'),
  checkpoint: requiredActor<void, { sessions: string[]; reason: string }>('checkpoint'),
  /** Resolves when the process has ended. */
  stop: requiredActor<void, StopRequest>('stop'),
  copyConversation: requiredActor<Copied, { conversation: Conversation; to: string }>(
    'copyConversation',
  ),
};
