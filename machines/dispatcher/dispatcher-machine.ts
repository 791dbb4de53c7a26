import { assertEvent, assign, enqueueActions, sendParent, setup } from 'xstate';
import { reasonOf, notice, logLine } from '../announce.js';
import { answer } from '../answer.js';
import { desiredOf, type DesiredChanged, type ChildInput, type Drain } from '../desired-state.js';
import { requiredActor } from '../required-actor.js';
import type { Pick } from '../task/task-types.js';
import { failed } from '../task/task-notices.js';
import { MINUTE, SECOND, timeUntil } from '../time.js';
import type { Plan, PlanRequest } from './plan.js';

export type DesiredDispatcher = Omit<PlanRequest, 'rescan'>;

export interface DispatcherContext extends ChildInput<DesiredDispatcher> {
  /** Something changed after the plan under way was asked for. */
  isStale: boolean;
  rescanIsDue: boolean;
  replanAt: number | null;
  waiting: number;
  waitingIn: string[];
  dispatched: number;
  /** Requests for a scan, and those that the plan under way will answer. */
  requestIds: string[];
  answering: string[];
}

export type DispatcherCommand = { type: 'scan.requested'; requestId: string };
export type DispatcherEvent =
  DispatcherCommand | DesiredChanged<DesiredDispatcher> | Drain | { type: 'inbox.changed' };

export interface TasksPicked {
  type: 'tasks.picked';
  picks: Pick[];
}

/** A swap may have begun, or a session been taken, while the plan was being made. */
function stillPossible({ desired }: DispatcherContext, picks: Pick[]): Pick[] {
  if (desired.closedBecause !== null) return [];
  const free = desired.slots.filter(({ freeAt }) => freeAt !== null).map(({ session }) => session);
  return picks.filter(
    ({ session, directory }) =>
      free.includes(session) && !desired.closedDirectories.includes(directory),
  );
}

/** Matches waiting tasks with free sessions. Each pick then lives on as a task actor. */
export const dispatcherMachine = setup({
  types: {
    context: {} as DispatcherContext,
    events: {} as DispatcherEvent,
    input: {} as ChildInput<DesiredDispatcher>,
  },
  actors: { plan: requiredActor<Plan, PlanRequest>('plan') },
  delays: {
    replan: ({ context }) => timeUntil(context.replanAt ?? 0, context.now),
    rescan: MINUTE,
    retry: 5 * SECOND,
  },
  guards: {
    isStale: ({ context }) => context.isStale,
    awaitsTime: ({ context }) => context.replanAt !== null,
    hasPicks: ({ context }, plan: Plan) => stillPossible(context, plan.picks).length > 0,
  },
  actions: {
    setDesired: assign(({ event }) => ({ ...desiredOf(event), isStale: true })),
    markStale: assign({ isStale: true }),
    callForRescan: assign({ isStale: true, rescanIsDue: true }),
    queueRequest: assign(({ context, event }) => {
      assertEvent(event, 'scan.requested');
      return { requestIds: [...context.requestIds, event.requestId] };
    }),
    beginPlan: assign(({ context }) => ({
      isStale: false,
      answering: [...context.answering, ...context.requestIds],
      requestIds: [],
    })),
    carryOut: enqueueActions(({ context, enqueue }, plan: Plan) => {
      const picks = stillPossible(context, plan.picks);
      const waiting = plan.waiting + plan.picks.length - picks.length;
      for (const { project, id, reason } of plan.rejections) {
        enqueue.sendParent(notice(failed(project, id, reason)));
      }
      if (picks.length > 0)
        enqueue.sendParent({ type: 'tasks.picked', picks } satisfies TasksPicked);
      if (context.answering.length > 0) {
        enqueue.sendParent(
          answer(context.answering, { kind: 'scanned', dispatched: picks.length, waiting }),
        );
      }
      enqueue.assign({
        waiting,
        waitingIn: plan.waitingIn,
        dispatched: context.dispatched + picks.length,
        replanAt: plan.replanAt,
        answering: [],
        // A rescan that was called for during this plan is still to come.
        rescanIsDue: context.rescanIsDue && context.isStale,
      });
    }),
    logFailure: sendParent((_, why: string) => logLine('warn', `Cannot read the inboxes: ${why}`)),
  },
}).createMachine({
  id: 'dispatcher',
  description: 'Which task starts next, and in which session.',
  context: ({ input }) => ({
    ...input,
    isStale: true,
    rescanIsDue: true,
    replanAt: null,
    waiting: 0,
    waitingIn: [],
    dispatched: 0,
    requestIds: [],
    answering: [],
  }),
  initial: 'running',
  states: {
    running: {
      description: 'Plans again whenever an inbox, a session or the account changes.',
      type: 'parallel',
      on: {
        'desired.changed': { actions: 'setDesired' },
        'inbox.changed': { actions: 'markStale' },
        'scan.requested': { actions: ['queueRequest', 'callForRescan'] },
        drain: 'stopped',
      },
      states: {
        planner: {
          description: 'One plan at a time.',
          initial: 'planning',
          states: {
            planning: {
              description: 'Reads what changed, and orders the tasks.',
              entry: 'beginPlan',
              invoke: {
                id: 'plan',
                src: 'plan',
                input: ({ context }) => ({ ...context.desired, rescan: context.rescanIsDue }),
                onDone: [
                  {
                    guard: { type: 'hasPicks', params: ({ event }) => event.output },
                    target: 'handingOver',
                    actions: { type: 'carryOut', params: ({ event }) => event.output },
                  },
                  {
                    target: 'idle',
                    actions: { type: 'carryOut', params: ({ event }) => event.output },
                  },
                ],
                onError: {
                  target: 'failing',
                  actions: { type: 'logFailure', params: reasonOf },
                },
              },
            },
            handingOver: {
              description:
                'Until the briefing lists the picks as running, a plan would repeat them.',
              on: { 'desired.changed': { target: 'planning', actions: 'setDesired' } },
            },
            idle: {
              description: 'Nothing can start.',
              always: [
                { guard: 'isStale', target: 'planning' },
                { guard: 'awaitsTime', target: 'biding' },
              ],
            },
            biding: {
              description: 'A file is still being written, or a session is cooling down.',
              always: { guard: 'isStale', target: 'planning' },
              after: { replan: 'planning' },
            },
            failing: {
              description: 'The inboxes could not be read.',
              after: { retry: 'planning' },
            },
          },
        },
        safetyNet: {
          description: 'File watchers can miss a change, so every inbox is also read now and then.',
          initial: 'waiting',
          states: {
            waiting: {
              description: 'A region that re-entered itself would restart the planner too.',
              after: { rescan: { target: 'waiting', reenter: true, actions: 'callForRescan' } },
            },
          },
        },
      },
    },
    stopped: { description: 'Drained.', type: 'final' },
  },
});
