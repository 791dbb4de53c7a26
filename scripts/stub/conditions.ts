const HOUR_MS = 3_600_000;

export type Claim = 'five_hour' | 'seven_day' | 'seven_day_opus' | 'seven_day_sonnet';

/** Usage runs from 0 to 1. All times are epoch milliseconds; the wire carries whole seconds. */
export interface Usage {
  usage5h?: number;
  usage7d?: number;
  reset5h?: number;
  reset7d?: number;
  /** The included quota is spent, and requests are billed. */
  extraUsage?: boolean;
}

export interface Limit {
  kind: 'limit';
  /** Default: an hour from now for the 5-hour window, three days for a weekly one. */
  resetAt?: number;
  /** Default: `five_hour`. One that names a model rejects only that family. */
  claim?: Claim;
  outOfCredits?: boolean;
}

const ERRORS = {
  throttle: [429, 'rate_limit_error', 'Rate limited'],
  serverError: [500, 'api_error', 'Internal server error'],
  overloaded: [529, 'overloaded_error', 'Overloaded'],
  loginExpired: [401, 'authentication_error', 'OAuth token has expired.'],
  billing: [400, 'invalid_request_error', 'Your credit balance is too low to access the API.'],
  orgNotAllowed: [
    403,
    'permission_error',
    'OAuth authentication is currently not allowed for this organization.',
  ],
  orgDisabled: [400, 'invalid_request_error', 'This organization has been disabled.'],
  newTerms: [
    400,
    'invalid_request_error',
    "We've updated our Consumer Terms and Privacy Policy. You'll need to accept them in claude.ai with the email in /status to continue.",
  ],
  modelNotFound: [404, 'not_found_error', 'model: not found'],
  modelNotInPlan: [400, 'invalid_request_error', 'Invalid model name'],
  promptTooLong: [
    400,
    'invalid_request_error',
    'prompt is too long: 250000 tokens > 200000 maximum',
  ],
  contentFilter: [400, 'invalid_request_error', 'Output blocked by content filtering policy'],
  /** A wording that no pattern knows. */
  unheardOf: [400, 'invalid_request_error', 'The flux capacitor is misaligned.'],
} as const;

export type Failure = Limit | { kind: keyof typeof ERRORS };

export type Condition =
  | ({ kind: 'ok' } & Usage)
  /** `lifts: false` keeps rejecting after `resetAt`. */
  | (Limit & { lifts?: boolean })
  /** `times` fails only that many main requests. */
  | { kind: keyof typeof ERRORS; times?: number };

export interface Rejection {
  status: number;
  headers: Record<string, string>;
  error: { type: string; message: string };
}

function unified(fields: Record<string, string | number>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [
      `anthropic-ratelimit-unified-${name}`,
      String(value),
    ]),
  );
}

const seconds = (ms: number): number => Math.floor(ms / 1000);

/** The limits and faults that the API applies to one account. */
export class AccountStanding {
  private usage = this.withDefaults({});
  private failing: Exclude<Condition, { kind: 'ok' }> | null = null;

  set(condition: Condition): void {
    if (condition.kind === 'ok') {
      this.usage = this.withDefaults(condition);
      this.failing = null;
    } else if (condition.kind === 'limit') {
      this.failing = { ...condition, resetAt: this.resetOf(condition) };
    } else {
      this.failing = { ...condition };
    }
  }

  /** The failure that a request meets now. Only a main request uses up one of `times`. */
  failureFor(model: string, isMain: boolean): Failure | null {
    const { failing } = this;
    if (!failing) return null;
    if (failing.kind === 'limit') {
      // Lifts at the second that the client was told, so that a punctual client gets through.
      const isOver = seconds(Date.now()) >= seconds(this.resetOf(failing));
      if (isOver && failing.lifts !== false) return null;
      const [, , family = ''] = failing.claim?.split('_') ?? [];
      return model.includes(family) ? failing : null;
    }
    if (failing.times === 0) return null;
    if (isMain && failing.times !== undefined) failing.times -= 1;
    return { kind: failing.kind };
  }

  usageHeaders(): Record<string, string> {
    return unified({
      status: 'allowed',
      '5h-utilization': this.usage.usage5h,
      '5h-reset': seconds(this.usage.reset5h),
      '7d-utilization': this.usage.usage7d,
      '7d-reset': seconds(this.usage.reset7d),
      ...(this.usage.extraUsage && {
        status: 'rejected',
        reset: seconds(this.usage.reset5h),
        'representative-claim': 'five_hour',
        'overage-status': 'allowed',
        'overage-in-use': 'true',
      }),
    });
  }

  rejection(failure: Failure): Rejection {
    if (failure.kind !== 'limit') {
      const [status, type, message] = ERRORS[failure.kind];
      return { status, headers: {}, error: { type, message } };
    }
    const { claim = 'five_hour', outOfCredits } = failure;
    const reset = seconds(this.resetOf(failure));
    const spentWindows: Record<Claim, Record<string, number>> = {
      five_hour: { '5h-utilization': 1, '5h-reset': reset },
      seven_day: { '7d-utilization': 1, '7d-reset': reset },
      seven_day_opus: {},
      seven_day_sonnet: {},
    };
    return {
      status: 429,
      headers: {
        ...this.usageHeaders(),
        ...unified({
          status: 'rejected',
          reset,
          'representative-claim': claim,
          'overage-status': 'rejected',
          'overage-disabled-reason': outOfCredits ? 'out_of_credits' : 'org_level_disabled',
          ...spentWindows[claim],
        }),
      },
      error: { type: 'rate_limit_error', message: 'Rate limited' },
    };
  }

  private resetOf({ resetAt, claim = 'five_hour' }: Limit): number {
    return resetAt ?? Date.now() + (claim === 'five_hour' ? 1 : 72) * HOUR_MS;
  }

  private withDefaults(usage: Usage): Required<Usage> {
    return {
      usage5h: usage.usage5h ?? (usage.extraUsage ? 1 : 0.2),
      usage7d: usage.usage7d ?? 0.4,
      reset5h: usage.reset5h ?? Date.now() + 5 * HOUR_MS,
      reset7d: usage.reset7d ?? Date.now() + 72 * HOUR_MS,
      extraUsage: usage.extraUsage ?? false,
    };
  }
}
