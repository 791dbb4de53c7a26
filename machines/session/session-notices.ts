import { isPolicyRefusal, type Evidence } from '../evidence.js';
import type { Notice } from '../notice.js';
import type { SessionContext } from './session-types.js';

export const NEVER_UP = 'Claude Code did not come up within a minute.';

export function waitsAtDialog(question: string | null | undefined): string {
  return `Claude Code waits for an answer: ${question}`;
}

function about({ desired: { settings, job }, launch }: SessionContext): Partial<Notice> {
  return {
    session: settings.name,
    ...(launch && { account: launch.account }),
    ...(job && { project: job.project, task: job.taskId }),
  };
}

function attach({ desired }: SessionContext): string {
  return `claude-failover attach ${desired.settings.name}`;
}

export function blocked(context: SessionContext): Notice {
  return {
    ...about(context),
    type: 'SessionBlocked',
    reason: 'dialog',
    message: `${context.desired.settings.name} is waiting for an answer: ${context.question}`,
    action: `Answer it: ${attach(context)}`,
  };
}

export function heldUp(context: SessionContext, obstacle: string): Notice {
  return {
    ...about(context),
    type: 'SessionBlocked',
    reason: 'operator',
    message: `${context.desired.settings.name} could go on, but for ${obstacle}.`,
    action: `Send or clear what is typed there: ${attach(context)}`,
  };
}

export function graceExpired(context: SessionContext, obstacle: string): Notice {
  return {
    ...about(context),
    type: 'SessionStalled',
    reason: 'grace',
    message:
      `${context.desired.settings.name} is being restarted in spite of ${obstacle}, as ` +
      'swap.grace has run out. Its conversation goes on, and its screen is in a checkpoint.',
  };
}

export function stalled(context: SessionContext): Notice {
  const minutes = Math.round(context.desired.settings.stallAfterMs / 6000) / 10;
  return {
    ...about(context),
    type: 'SessionStalled',
    reason: 'stalled',
    message:
      `${context.desired.settings.name} showed no sign of life for ${minutes} min. ` +
      'It is being restarted in the same conversation.',
  };
}

export function whyTurnFailed(evidence: Evidence): string {
  return isPolicyRefusal(evidence)
    ? `a request was refused under the usage policy, and is never retried: ${evidence.snippet}`
    : `a request failed for good: ${evidence.snippet}`;
}

export function turnFailed(context: SessionContext, evidence: Evidence): Notice {
  return {
    ...about(context),
    type: 'SessionBlocked',
    reason: isPolicyRefusal(evidence) ? 'policy_refusal' : 'api_error',
    message: `${context.desired.settings.name} has stopped: ${whyTurnFailed(evidence)}`,
    action: `See what to do: ${attach(context)}`,
  };
}

export function staysBehind(context: SessionContext): Notice {
  const { desired, launch, conversation } = context;
  return {
    ...about(context),
    type: 'SessionBlocked',
    reason: 'account_change',
    message:
      `Claude Code will not continue the conversation of ${desired.settings.name} on ${launch?.account}. ` +
      `It stays on ${conversation?.staysOn}, and goes on when that account has quota.`,
  };
}

export function gaveUp(context: SessionContext): Notice {
  const { name } = context.desired.settings;
  return {
    ...about(context),
    type: 'SessionStalled',
    reason: 'crash_loop',
    message: `${name} keeps failing, and is not restarted again. The last time, ${context.failure}`,
    action: `Mend the cause, then run: claude-failover ${
      context.desired.settings.kind === 'autonomous'
        ? `task retry ${context.desired.job?.taskId}`
        : `restart ${name}`
    }`,
  };
}

export function cannotLaunch(context: SessionContext): Notice {
  return {
    ...about(context),
    type: 'SessionStalled',
    reason: 'cannot_launch',
    message: `${context.desired.settings.name} cannot be started: ${context.launchError?.reason}`,
    action: 'Mend the cause. It is tried again every minute.',
  };
}

export function transcriptLost(context: SessionContext): Notice {
  return {
    ...about(context),
    type: 'SessionStalled',
    reason: 'transcript_lost',
    message:
      `The transcript of ${context.desired.settings.name} (${context.conversation?.id}) is gone. ` +
      'A NEW conversation goes on from the last checkpoint, without the earlier turns.',
    action: `Check its work: ${attach(context)}`,
  };
}

export function copySetAside(context: SessionContext, account: string, path: string): Notice {
  return {
    ...about(context),
    type: 'AccountNeedsAttention',
    account,
    reason: 'diverged',
    message:
      `Account ${account} had a different copy of the conversation of ` +
      `${context.desired.settings.name}. It was kept as ${path}.`,
  };
}
