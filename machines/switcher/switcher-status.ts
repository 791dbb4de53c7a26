import type { SnapshotFrom } from 'xstate';
import { mayBill } from '../quota/rate-limits.js';
import type { Assignment } from '../session/assignment.js';
import { isoTime } from '../time.js';
import {
  accountNamed,
  accountsWithQuota,
  earliestReset,
  fallbackModelOn,
  isOnTrial,
  isUsable,
  proposalOf,
  spentModelOn,
  standingFailure,
} from './choice.js';
import { isFailing } from './progress.js';
import type { switcherMachine } from './switcher-machine.js';
import { stateInWords, whyHalted } from './switcher-notices.js';
import type { SwitcherContext, SwitcherStatus, SwitcherState } from './switcher-types.js';

type SwitcherSnapshot = SnapshotFrom<typeof switcherMachine>;

const STATES = [
  'saving',
  'switching',
  'resuming',
  'rollingBack',
  'asking',
  'waiting',
  'halted',
] as const;

function assignmentOf(
  context: SwitcherContext,
  state: SwitcherState,
  isInactive: boolean,
): Assignment {
  const { swap, active, desired } = context;
  const isMoving = state === 'switching' || state === 'resuming';
  const account = isMoving && swap ? swap.to : active;
  const model = fallbackModelOn(context, account);
  const frozen = isInactive || state === 'saving' || state === 'halted';
  const open = !frozen && isUsable(context, account);
  const unusable = desired.accounts.filter(({ name }) => !isUsable(context, name));
  return {
    account,
    model,
    spentModel: model && spentModelOn(context, account),
    epoch: [account, accountNamed(context, account)?.persisted.epoch, model].join(' '),
    open,
    mayMove: isMoving || state === 'rollingBack' || (open && desired.enabled),
    mayPause: (isMoving ? swap?.reason : context.lastReason) !== 'fail_back',
    force: isMoving && swap?.force === true,
    mayLaunch: !frozen && !isMoving && !isFailing(context, account),
    onTrial: isMoving || isOnTrial(context),
    unusable: unusable.map(({ name }) => name),
    overThreshold: desired.accounts.filter((it) => it.overThreshold).map(({ name }) => name),
    forbidden: unusable
      .filter((it) => it.state === 'paused' || mayBill(it.persisted.rateLimits))
      .map(({ name }) => name),
  };
}

function whyClosed(
  context: SwitcherContext,
  state: SwitcherState,
  assignment: Assignment,
): string | null {
  if (state === 'halted') return whyHalted(context);
  if (context.swap !== null || state === 'rollingBack') return 'a swap is under way';
  if (assignment.open && context.desired.enabled) return null;
  if (isUsable(context, context.active)) return 'the daemon is starting or stopping';
  if (isFailing(context, context.active))
    return `Claude Code does not work on account ${context.active}, and is tried again by itself`;
  const reset = earliestReset(context);
  const until = reset ? ` until ${isoTime(reset.at)}` : '';
  return `no quota${until}: account ${stateInWords(context, context.active)}`;
}

export function switcherStatus(snapshot: SwitcherSnapshot): SwitcherStatus {
  const { context } = snapshot;
  const { active, swap, count, lastSwapAt, lastReason, ranOut, declined, announced } = context;
  const state = STATES.find((it) => snapshot.matches(it)) ?? 'normal';
  const isOff = snapshot.matches('off');
  const assignment = assignmentOf(context, state, isOff || snapshot.matches('restoring'));
  return {
    state,
    persisted: { active, swap, count, lastSwapAt, lastReason, ranOut, declined, announced },
    isOff,
    assignment,
    released: state === 'resuming' ? context.released : [],
    withQuota: accountsWithQuota(context),
    proposal: state === 'asking' ? proposalOf(context) : null,
    closedBecause: whyClosed(context, state, assignment),
    resumesAt: assignment.open ? null : (earliestReset(context)?.at ?? null),
    failure: state === 'waiting' ? standingFailure(context) : null,
  };
}
