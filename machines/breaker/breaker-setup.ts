import { assertEvent, assign, enqueueActions, setup } from 'xstate';
import { notice, logLine } from '../announce.js';
import { probeMachine, type ProbeResult } from '../probe/probe-machine.js';
import { backOff, MINUTE, SECOND, timeUntil } from '../time.js';
import { opened } from './breaker-notices.js';
import type { Blame, BreakerContext, BreakerEvent, BreakerInput } from './breaker-types.js';
import * as diagnosis from './diagnosis.js';

const { faultOf, subjectOf, whatHelped, withStreaks } = diagnosis;

export function nextProbeAt(trips: number, now: number): number {
  return now + backOff(trips, 5 * SECOND, 5 * MINUTE);
}

function tripped({ trips, now }: BreakerContext): Partial<BreakerContext> {
  return { trips: trips + 1, probeAt: nextProbeAt(trips + 1, now()) };
}

export const breakerSetup = setup({
  types: { context: {} as BreakerContext, events: {} as BreakerEvent, input: {} as BreakerInput },
  actors: { probe: probeMachine },

  delays: {
    backOff: ({ context }) => timeUntil(context.probeAt, context.now),
    provenStable: 30 * MINUTE,
  },

  guards: {
    hasOutage: ({ context }) => context.outages.length > 0,
    isOfKnownOutage: ({ context }) =>
      context.outages.some((outage) => diagnosis.covers(outage, faultOf(context))),
    looksOwn: ({ context }) => faultOf(context).looksOwn && diagnosis.isFirstOfItsKind(context),
    accountHasQuota: ({ context }) => context.desired.accounts.includes(faultOf(context).account),
    mayHavePassed: ({ context }) =>
      whatHelped(context) === 'nothing' && faultOf(context).mayHavePassed,
    mayProbe: ({ context }) => context.desired.mayProbe,
    hasProbeToRun: ({ context }) => context.desired.mayProbe && context.toProbe.length > 0,
    firstProbeIsUnclear: ({ context }) => context.probed[0]?.result.status === 'unclear',
    sameProbePassed: ({ context }) => whatHelped(context) === 'nothing',
    modelIsAtFault: ({ context }) => whatHelped(context) === 'model',
    probePassed: ({ context }) => whatHelped(context) !== null,
    keepsRecurring: ({ context }) =>
      whatHelped(context) === 'nothing' && diagnosis.keepsRecurring(context),
  },

  actions: {
    setDesired: assign(({ context, event }) => {
      assertEvent(event, 'desired.changed');
      const { faults, succeededIn } = event.desired;
      return {
        desired: event.desired,
        rulings: context.rulings.filter(({ faultId }) => faults.some(({ id }) => id === faultId)),
        streaks: diagnosis.streaksAfter(context.streaks, succeededIn),
      };
    }),
    raiseNews: enqueueActions(({ context, enqueue }) => {
      const { mayProbe, succeededIn } = context.desired;
      if (mayProbe && diagnosis.nextFault(context)) enqueue.raise({ type: 'fault.reported' });
      else if (succeededIn[0] && context.trips > 0) enqueue.raise({ type: 'task.succeeded' });
    }),
    forgetAccount: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'account.clear');
      const outages = context.outages.filter((outage) => subjectOf(outage) !== event.account);
      enqueue.assign({
        outages,
        announced: context.announced.filter((it) => it !== event.account),
      });
      if (outages.length === 0) enqueue.raise({ type: 'outages.cleared' });
    }),
    forgetTrips: assign({ trips: 0, announced: [] }),

    takeNextFault: assign({ fault: ({ context }) => diagnosis.nextFault(context) ?? null }),
    planDiagnosis: assign({ toProbe: ({ context }) => diagnosis.probesFor(context), probed: [] }),
    planRecovery: assign({ toProbe: ({ context }) => diagnosis.retriesFor(context), probed: [] }),
    recordProbe: enqueueActions(({ context, enqueue }, result: ProbeResult) => {
      const [target, ...planned] = context.toProbe;
      if (!target) return;
      // The halt would reach the breaker only after the next probe had started.
      const halts = result.status === 'unclear' && result.evidence?.kind === 'restricted';
      const toProbe = halts
        ? []
        : planned.filter(({ account }) => context.desired.accounts.includes(account));
      enqueue.assign({ toProbe, probed: [...context.probed, { ...target, result }] });
      const how = result.status === 'passed' ? 'was answered.' : `got no reply: ${result.reason}`;
      enqueue.sendParent(
        logLine('info', `A probe of ${target.account} in ${target.directory} ${how}`),
      );
      if (result.status !== 'unclear' || !result.evidence) return;
      const signal = { type: 'evidence.seen', evidence: result.evidence };
      enqueue.sendParent({ type: 'account.signalled', account: target.account, signal });
    }),

    blame: assign(({ context }, blame: Blame) => ({
      rulings: [...context.rulings, { faultId: faultOf(context).id, blame }],
    })),
    extendStreak: assign(({ context }) =>
      faultOf(context).failsTask
        ? { streaks: withStreaks(context, ({ count }) => ({ count: count + 1, keptSince: null })) }
        : {},
    ),
    keepTask: assign(({ context }) => ({
      streaks: withStreaks(context, ({ keptSince }) => ({ keptSince: keptSince ?? context.now() })),
    })),
    countTrip: assign(({ context }) => tripped(context)),
    joinOutage: assign({ outages: ({ context }) => diagnosis.withWaitingSession(context) }),
    trip: enqueueActions(({ context, enqueue }) => {
      const found = diagnosis.outagesFound(context);
      const news = found.map(subjectOf).filter((it) => !context.announced.includes(it));
      const alert = opened(context, found);
      enqueue.sendParent(news.length > 0 ? notice(alert) : logLine('warn', alert.message));
      const announced = [...context.announced, ...news];
      enqueue.assign({ ...tripped(context), outages: [...context.outages, ...found], announced });
    }),
    endOutages: enqueueActions(({ context, enqueue }) => {
      const over = context.outages.filter((outage) => diagnosis.isOver(context, outage));
      const outages = context.outages.filter((outage) => !over.includes(outage));
      for (const outage of over)
        enqueue.sendParent(logLine('info', `Work may go on again on ${subjectOf(outage)}.`));
      enqueue.assign({ outages, ...(outages.length > 0 && tripped(context)) });
    }),
  },
});
