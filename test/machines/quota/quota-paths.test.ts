import { test } from '@jest/globals';
import type { SnapshotFrom } from 'xstate';
import type { Evidence, EvidenceSource, VerdictKind } from '../../../machines/evidence.js';
import { quotaMachine } from '../../../machines/quota/quota-machine.js';
import { HOUR, SECOND } from '../../../machines/time.js';
import { coverPaths } from '../paths/cover-paths.js';
import { START } from '../paths/start-actor.js';
import type { Rule } from '../paths/plan.js';
import { isIn, noticesOf, on, wasIn } from '../paths/steps.js';
import { briefed, evidenceOf, usageOf } from '../samples.js';
import { desiredOf, seen, served, used } from './samples.js';

type Snapshot = SnapshotFrom<typeof quotaMachine>;

const USABLE = { standing: 'usable' } as const;
const RESTRICTED = { standing: 'restricted' } as const;

function sees(kind: VerdictKind, source: EvidenceSource, changes: Partial<Evidence> = {}) {
  return (_, now: number) => seen(evidenceOf(kind, source, now, changes));
}
const banner = (_, now: number) => seen(evidenceOf('limit', 'pane', now, { resetAt: now + HOUR }));
const uses = (share: number) => (_, now: number) => used(usageOf(share, now));
const billed = sees('warning', 'pane', { billedUntil: null });
const replies = (share: number) => (_, now: number) => ({
  ...uses(share)(_, now),
  turnStartedAt: now + SECOND,
});
const swapped = (_, now: number) => briefed(desiredOf(now));
const serves = (_, now: number) => [served(now + SECOND), served(now - HOUR)];

/** Whether the step took evidence against the account. */
const accepts = ({ snapshot, event }) => snapshot.context.evidence === event.evidence;

const isBilling = ({ evidence }) => evidence?.billedUntil !== undefined;
const isBarred = ({ context }: Snapshot) =>
  context.rateLimits.length > 0 || context.trouble !== null;

const rules: Record<string, Rule<Snapshot>> = {
  'a server error, a throttle, a warning or plain text never counts against it': {
    when: ({ event }) =>
      ['transient', 'warning', 'none'].includes(event.evidence?.kind) && !isBilling(event),
    holds: (step) =>
      !accepts(step) &&
      (!wasIn({ standing: { usable: 'available' } })(step) ||
        isIn({ standing: { usable: 'available' } })(step)),
  },
  'a pane hit with no reset time counts only as the second in a row from its session': {
    when: ({ event, previous }) =>
      event.evidence?.source === 'pane' &&
      !isBilling(event) &&
      !event.evidence.resetAt &&
      previous!.matches(USABLE),
    holds: (step) =>
      !accepts(step) || step.previous!.context.suspicion?.session === step.event.evidence.session,
  },
  'in the cooldown, pane text counts for nothing but a sanction or extra usage': {
    when: (step) => wasIn({ cooldown: 'on' })(step) && step.event.evidence?.source === 'pane',
    holds: (step) =>
      !accepts(step) || step.event.evidence.kind === 'restricted' || isBilling(step.event),
  },
  'a rejection in a hook bars it at once, in the cooldown too': {
    when: ({ event }) =>
      event.evidence?.source === 'hook' &&
      ['limit', 'login', 'restricted'].includes(event.evidence.kind),
    holds: (step) => !isIn(USABLE)(step),
  },
  'extra usage bars it at once, in the cooldown too, and is announced once': {
    when: ({ event }) => isBilling(event),
    holds: (step) =>
      !isIn(USABLE)(step) &&
      noticesOf(step, 'AccountNeedsAttention').length ===
        Number(step.previous!.context.rateLimits[0]?.cause !== 'billed'),
  },
  'a request that is served does not end an outage in which it would be billed': {
    when: (step) =>
      on('request.served')(step) && step.previous!.context.rateLimits[0]?.cause === 'billed',
    holds: (step) => !isIn(USABLE)(step),
  },
  'a sanction in a hook outranks all else, and is announced once': {
    when: ({ event }) => event.evidence?.source === 'hook' && event.evidence.kind === 'restricted',
    holds: (step) =>
      isIn(RESTRICTED)(step) &&
      noticesOf(step, 'AccountNeedsAttention').length === Number(!wasIn(RESTRICTED)(step)),
  },
  'only the operator ends a sanction': {
    when: (step) => wasIn(RESTRICTED)(step) && !isIn(RESTRICTED)(step),
    holds: on('account.clear'),
  },
  'only the operator ends a pause': {
    when: ({ previous, snapshot }) => previous?.context.paused && !snapshot.context.paused,
    holds: on('account.resume'),
  },
  'its state follows from the stored facts, so a restart keeps it': {
    holds: (step) => isIn(USABLE)(step) !== isBarred(step.snapshot),
  },
  'a new term, which prompts the limited sessions, begins when an outage ends and only then': {
    when: ({ previous, event }) => previous && event.type !== 'account.clear',
    holds: ({ previous, snapshot: { context } }) => {
      const { epoch, rateLimits, trouble } = previous!.context;
      const hasEnded =
        context.rateLimits.length < rateLimits.length || (trouble && !context.trouble);
      return context.epoch > epoch === Boolean(hasEnded);
    },
  },
};

test('every transition of an account is taken, and none bars it without cause', () => {
  coverPaths(quotaMachine, {
    inputs: (now) => [{ desired: desiredOf(), persisted: undefined, now }],
    // No answer of the login check keeps its timer out of the scenarios that are not about it.
    outputs: { checkLogin: [] },
    errors: { checkLogin: [] },
    stateKey: ({ rateLimits, trouble, evidence, suspicion, usage, warnedUntil, now }) => [
      rateLimits.map(({ model, resetAt, cause }) => [model, resetAt === null, cause]),
      [trouble, trouble && evidence?.kind, suspicion?.session, suspicion?.kind],
      [usage?.fiveHour?.used, warnedUntil.fiveHour > now()],
    ],
    rules,
    scenarios: {
      'every kind of evidence': {
        events: [
          ...(['limit', 'login', 'restricted', 'transient', 'warning', 'none'] as const).flatMap(
            (kind) => [sees(kind, 'hook'), sees(kind, 'pane')],
          ),
          sees('limit', 'pane', { session: 'two' }),
          sees('limit', 'hook', { model: 'opus' }),
          banner,
          swapped,
          serves,
          'account.clear',
        ],
      },
      'usage, and the operator': {
        events: [
          ...[0.5, 0.85, 0.96, 1].map(uses),
          sees('limit', 'hook'),
          { type: 'clock.jumped', byMs: HOUR },
          'account.pause',
          'account.resume',
        ],
      },
      'extra usage': {
        events: [
          billed,
          replies(1),
          replies(0.5),
          serves,
          swapped,
          sees('limit', 'pane'),
          sees('limit', 'hook'),
        ],
      },
      logins: {
        events: [sees('login', 'hook'), serves, swapped],
        outputs: {
          checkLogin: (_, now) => [
            { signedIn: true, changedAt: START - HOUR },
            { signedIn: true, changedAt: now },
            { signedIn: false, changedAt: 0 },
          ],
        },
        errors: {},
      },
    },
  });
});
