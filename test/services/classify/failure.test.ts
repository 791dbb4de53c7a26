import { describe, expect, it } from '@jest/globals';
import { judgeFailure } from '../../../services/classify/failure.js';
import { BANNER, BANNER_RESET, options } from './panes.js';
import { LIMITS } from './wordings.js';

const judge = (failure) => judgeFailure(failure, options);
const rejected = { status: 'rejected', resetsAt: 1781017243, rateLimitType: 'five_hour' };

describe('a failed turn', () => {
  // prettier-ignore
  it.each([
    ['rate_limit', 'Rate limited', 429, 'transient'],
    ['rate_limit', 'Slow down', 429, 'transient'],
    ['rate_limit', undefined, undefined, 'transient'],
    ['rate_limit', 'Seat limit reached', 429, 'transient'],
    ['rate_limit', "You've hit your fast limit · resets in 5m", 429, 'none'],
    ['billing_error', 'Payment required', 402, 'limit'],
    ['server_error', BANNER, undefined, 'transient'],
    ['unknown', BANNER, 503, 'transient'],
    ['overloaded', '', 529, 'transient'],
    ['authentication_failed', 'Who are you?', 401, 'login'],
    ['authentication_failed', 'Failed to refresh OAuth token: another Claude Code process is refreshing it', undefined, 'transient'],
    ['authentication_failed', 'Your account has been suspended', 403, 'restricted'],
    ['oauth_org_not_allowed', '', 403, 'login'],
    ['account_on_hold', '', 403, 'restricted'],
    ['unknown', 'API Error: 400 This organization has been disabled.', 400, 'restricted'],
    ['invalid_request', 'Prompt is too long', 400, 'none'],
    ['invalid_request', 'API Error: something is malformed', undefined, 'none'],
    ['invalid_request', 'API Error: 400 You have reached your specified API usage limits.', 400, 'limit'],
    ['model_not_found', 'No such model', 404, 'none'],
    ['max_output_tokens', '', undefined, 'none'],
    ['unknown', 'API Error: 413 Payload', undefined, 'none'],
    ['unknown', 'Unprocessable', 422, 'none'],
    ['unknown', 'Unable to connect to API (ENOTFOUND)', undefined, 'transient'],
    ['unknown', 'Something new', undefined, 'transient'],
    ['constructor', 'Something new', 401, 'login'],
    [undefined, BANNER, undefined, 'limit'],
  ])('of kind %s with "%s" and status %s is %s', (error, text, status, kind) => {
    expect(judge({ error, text, status }).kind).toBe(kind);
  });

  it.each(LIMITS)('is a limit by its text: %s', (text, reset, model) => {
    const resetAt = reset && Date.parse(`${reset}Z`);
    expect(judge({ error: 'rate_limit', text })).toMatchObject({ kind: 'limit', resetAt, model });
  });
});

describe('quotaLimits', () => {
  it.each([{ error: 'server_error' }, { status: 529 }])('yields to the 5xx veto of %j', (how) => {
    expect(judge({ ...how, quotaLimits: rejected }).kind).toBe('transient');
  });

  it('makes a limit of any wording, with the exact reset', () => {
    expect(judge({ error: 'rate_limit', text: 'Nope', quotaLimits: rejected })).toMatchObject({
      kind: 'limit',
      resetAt: 1781017243000,
      resetIsExact: true,
      model: null,
    });
  });

  it('names the model', () => {
    const quotaLimits = { ...rejected, rateLimitType: 'seven_day_sonnet' };
    expect(judge({ error: 'rate_limit', quotaLimits }).model).toBe('sonnet');
  });

  it.each(['1781017243', 1781017243000])('takes the reset as %p', (resetsAt) => {
    expect(judge({ quotaLimits: { ...rejected, resetsAt } }).resetAt).toBe(1781017243000);
  });

  it.each([undefined, null, 0, 'soon'])("falls back on the banner's reset from %p", (resetsAt) => {
    expect(judge({ text: BANNER, quotaLimits: { status: 'rejected', resetsAt } })).toMatchObject({
      resetAt: BANNER_RESET,
      resetIsExact: false,
    });
  });

  it.each([{ ...rejected, status: 'allowed_warning' }, 'rejected', null, {}])(
    'leaves a throttle a throttle when it is %j',
    (quotaLimits) => expect(judge({ error: 'rate_limit', quotaLimits }).kind).toBe('transient'),
  );

  it('never hides a sanction', () => {
    expect(judge({ error: 'account_on_hold', quotaLimits: rejected }).kind).toBe('restricted');
  });
});
