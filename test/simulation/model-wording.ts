import type { Refusal } from './account.js';

// What the model of Claude Code prints, after the recordings in test/fixtures.

const RULE = '─'.repeat(80);

export function bannerFor(resetAt: number, limit = '5-hour') {
  const reset = new Date(resetAt);
  const hours = reset.getUTCHours();
  const minutes = String(reset.getUTCMinutes()).padStart(2, '0');
  return `You've hit your ${limit} limit · resets ${hours % 12 || 12}:${minutes}${hours < 12 ? 'am' : 'pm'} (UTC)`;
}

export function failureOf(refusal: Refusal): { error: string; text: string; quotaLimits?: object } {
  switch (refusal.kind) {
    case 'limit':
      return {
        error: 'rate_limit',
        text: bannerFor(refusal.resetAt),
        quotaLimits: {
          status: 'rejected',
          resetsAt: refusal.resetAt / 1000,
          rateLimitType: 'five_hour',
        },
      };
    case 'modelLimit':
      return {
        error: 'rate_limit',
        text: bannerFor(refusal.resetAt, 'Opus'),
        quotaLimits: {
          status: 'rejected',
          resetsAt: refusal.resetAt / 1000,
          rateLimitType: 'seven_day_opus',
        },
      };
    case 'throttle':
      return {
        error: 'rate_limit',
        text: 'API Error: Server is temporarily limiting requests (not your usage limit)',
      };
    case 'overloaded':
      return { error: 'server_error', text: 'API Error: 529 Overloaded.' };
    case 'login':
      return {
        error: 'authentication_failed',
        text: 'Please run /login · API Error: 401 OAuth token has expired.',
      };
    case 'unknown':
      return { error: 'unknown', text: 'API Error: 400 The flux capacitor is misaligned.' };
    case 'policy':
      return {
        error: 'invalid_request',
        text: "API Error: Opus 5.5's safeguards flagged this message.",
      };
    case 'restricted':
      return { error: 'unknown', text: 'API Error: 400 This organization has been disabled.' };
  }
}

/** No recording has this: the wording is made up. */
export const MOVE_REFUSED = 'This session belongs to another account.';

export const MENUS = {
  startUp: [
    RULE,
    ' New MCP server found in this project: files',
    '',
    ' ❯ 1. Use this MCP server',
    '   2. Continue without using this MCP server',
    '',
    ' enter to confirm · esc to cancel',
  ],
  limit: [
    '▔'.repeat(80),
    '  What do you want to do?',
    '',
    '  ❯ 1. Upgrade your plan',
    '    2. Stop and wait for limit to reset',
    '',
    '  enter to confirm · esc to cancel',
  ],
  permission: [
    RULE,
    ' Bash command',
    '',
    ' Do you want to proceed?',
    ' ❯ 1. Yes',
    '   2. No',
    '',
    ' tab to amend · esc to cancel',
  ],
};

export function inputBox(draft: string, busy: boolean) {
  const footer = `  ⏵⏵ auto mode on (shift+tab to cycle)${busy ? ' · esc to interrupt' : ''}`;
  return [...(busy ? ['✻ Whisking…', ''] : []), RULE, `❯ ${draft}`, RULE, footer];
}
