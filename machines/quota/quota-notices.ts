import { PATTERN, type Evidence } from '../evidence.js';
import type { Notice } from '../notice.js';
import { isoTime } from '../time.js';
import { resetOf } from './rate-limits.js';
import type { AccountSettings, RateLimit } from './quota-types.js';
import type { LiveWindow } from './usage-windows.js';

/** The fields that let the operator check a decision afterwards. */
export function forensics(evidence: Evidence | null): Partial<Notice> {
  if (!evidence) return {};
  const { session, source, pattern, snippet } = evidence;
  return { source, snippet, ...(session && { session }), ...(pattern && { pattern }) };
}

function ownerNeeded({ name }: AccountSettings, evidence: Evidence): Notice {
  return {
    type: 'AccountNeedsAttention',
    account: name,
    reason: 'needs_owner',
    message: `Account ${name} is set aside until its owner has seen to this: ${evidence.snippet}`,
    action: `Do that at claude.ai, then run: claude-failover account clear ${name}`,
    ...forensics(evidence),
  };
}

export function loginNeeded(account: AccountSettings, evidence: Evidence | null): Notice {
  if (evidence?.pattern === PATTERN.needsOwner) return ownerNeeded(account, evidence);
  return {
    type: 'AccountNeedsAttention',
    account: account.name,
    reason: 'login',
    message: `Account ${account.name} is signed out, or its plan has ended.`,
    action:
      `Sign in again: ${account.loginCommand}` +
      (evidence
        ? `\nIf you renewed its plan instead: claude-failover account clear ${account.name}`
        : ''),
    ...forensics(evidence),
  };
}

export function restricted({ name }: AccountSettings, evidence: Evidence | null): Notice {
  return {
    type: 'AccountNeedsAttention',
    account: name,
    reason: 'restricted',
    message: `Account ${name} is on hold or disabled. No task starts and no session moves.`,
    action: `Settle it with Anthropic, then run: claude-failover account clear ${name}`,
    ...forensics(evidence),
  };
}

export function extraUsageBegan(
  { name, allowsExtraUsage }: AccountSettings,
  evidence: Evidence,
  rateLimits: RateLimit[],
): Notice {
  const resetAt = resetOf(rateLimits);
  const outlook = allowsExtraUsage
    ? 'Work goes on there only while no account has included quota left.'
    : 'It counts as spent: work there stops after the running tools, unless the session is interactive.';
  return {
    type: 'AccountNeedsAttention',
    account: name,
    reason: 'extra_usage',
    message: `Money is being spent: account ${name} is on paid extra usage. ${outlook}`,
    ...(resetAt !== null && { resetsAt: isoTime(resetAt) }),
    ...forensics(evidence),
  };
}

export function windowFilling({ name }: AccountSettings, window: LiveWindow): Notice {
  const label = window.name === 'week' ? 'weekly' : '5-hour';
  return {
    type: 'QuotaWarning',
    account: name,
    message: `Account ${name} has used ${Math.round(window.used * 100)}% of its ${label} limit.`,
    ...(window.resetsAt !== null && { resetsAt: isoTime(window.resetsAt) }),
  };
}

export function warningShown({ name }: AccountSettings, evidence: Evidence): Notice {
  return {
    type: 'QuotaWarning',
    account: name,
    message: `Claude Code warns that account ${name} is near a limit.`,
    ...forensics(evidence),
  };
}
