import { nextPrompt } from './intent.js';
import type { Place, Prompt, StopRequest } from './session-effects.js';
import { waitsAtDialog } from './session-notices.js';
import type { Conversation, SessionContext, PaneSnapshot } from './session-types.js';

interface Args {
  context: SessionContext;
}

export function named({ context }: Args): { session: string } {
  return { session: context.desired.settings.name };
}

export function conversationOf({ conversation }: SessionContext): Conversation {
  if (!conversation) throw new Error('Only a session in `shell` has no conversation');
  return conversation;
}

export function placeOf({ context }: Args): Place {
  if (!context.launch) throw new Error('A session with a process has a launch');
  return { ...named({ context }), launch: context.launch, conversation: conversationOf(context) };
}

export function promptOf(context: SessionContext): Prompt | null {
  const kind = nextPrompt(context);
  return kind && { kind, job: context.desired.job };
}

export function lookOf({ context }: Args): Place & { prompt: Prompt | null } {
  return { ...placeOf({ context }), prompt: promptOf(context) };
}

export function stopOf({ context }: Args, signal: StopRequest['signal']): StopRequest {
  return { ...named({ context }), launch: context.launch, signal };
}

/** How a process that a poll found gone had ended. */
export function detailOf({ event }: { event: { snapshot: PaneSnapshot } }): string {
  return event.snapshot.gone ? event.snapshot.detail : '';
}

export function dialogOf({ context }: Args): string {
  return waitsAtDialog(context.snapshot?.question);
}
