import { barsAccount } from '../evidence.js';
import { mayBill, resetOf } from '../quota/rate-limits.js';
import type { AccountStatus } from '../quota/quota-types.js';
import { isFailing, nothingStartsOnActive } from './progress.js';
import type { Swap, SwapReason, SwapRequested, SwitcherContext } from './switcher-types.js';

// Chooses the account to be on, by its capacity: from worst to best.
const NONE = 0;
const PAID = 1;
const FALLBACK_MODEL_ONLY = 2;
const FULL = 3;

export type Proposal = Pick<Swap, 'to' | 'reason'>;

export function accountNamed(context: SwitcherContext, name: string): AccountStatus | undefined {
  return context.desired.accounts.find((account) => account.name === name);
}

function included({ desired }: SwitcherContext, account: AccountStatus | undefined): number {
  if (account?.state === 'available' || account?.state === 'suspected') return FULL;
  const fallback = desired.settings.fallbackModel?.toLowerCase();
  if (account?.state !== 'exhausted' || fallback === undefined) return NONE;
  const spared = account.persisted.rateLimits.every(
    ({ model }) => model !== null && !fallback.includes(model),
  );
  return spared ? FALLBACK_MODEL_ONLY : NONE;
}

function quota(context: SwitcherContext, account: AccountStatus | undefined): number {
  const mayPay =
    account?.state === 'exhausted' &&
    account.allowsExtraUsage &&
    mayBill(account.persisted.rateLimits) &&
    context.desired.accounts.every((it) => included(context, it) === NONE);
  return mayPay ? PAID : included(context, account);
}

function capacity(context: SwitcherContext, name: string): number {
  return isFailing(context, name) ? NONE : quota(context, accountNamed(context, name));
}

export function accountsWithQuota(context: SwitcherContext): string[] {
  return context.desired.accounts.filter((it) => quota(context, it) > NONE).map((it) => it.name);
}

export function isUsable(context: SwitcherContext, name: string): boolean {
  return capacity(context, name) > NONE;
}

export function fallbackModelOn(context: SwitcherContext, name: string): string | null {
  const needed = capacity(context, name) === FALLBACK_MODEL_ONLY;
  return needed ? context.desired.settings.fallbackModel : null;
}

/** `null` unless the account is out of quota for certain models only. */
export function spentModelOn(context: SwitcherContext, name: string): string | null {
  const rateLimits = accountNamed(context, name)?.persisted.rateLimits ?? [];
  return rateLimits.every(({ model }) => model !== null) ? (rateLimits[0]?.model ?? null) : null;
}

export function restrictedAccount({ desired }: SwitcherContext): AccountStatus | undefined {
  return desired.accounts.find((account) => account.state === 'restricted');
}

/** The best account to leave `from` for, for this reason. */
export function targetFor(
  context: SwitcherContext,
  from: string,
  reason: SwapReason,
): string | null {
  const { desired, rejected, avoided, ranOut } = context;
  const order = desired.accounts.map(({ name }) => name);
  const floor = reason === 'limit' ? capacity(context, from) : NONE;
  const suits = ({ name, overThreshold }: AccountStatus): boolean => {
    if (reason !== 'threshold' && reason !== 'fail_back') return capacity(context, name) > floor;
    if (capacity(context, name) < FULL || overThreshold) return false;
    if (reason === 'threshold') return true;
    return ranOut.includes(name) && order.indexOf(name) < order.indexOf(from);
  };
  const mayStay = reason !== 'operator' && isUsable(context, from);
  const ruledOut = [from, ...rejected.map(({ account }) => account), ...(mayStay ? avoided : [])];
  const candidates = desired.accounts.filter((it) => !ruledOut.includes(it.name) && suits(it));
  const full = candidates.filter((it) => capacity(context, it.name) === FULL);
  // One over a threshold is the last resort: it would soon refuse, or bill, within the cooldown.
  const roomy = reason === 'operator' ? undefined : full.find((it) => !it.overThreshold);
  return (roomy ?? full[0] ?? candidates[0])?.name ?? null;
}

/** Between swaps: a launch that fails on the active account would be cause to leave it. */
export function isOnTrial(context: SwitcherContext): boolean {
  if (!context.unproven || context.desired.settings.mode !== 'auto') return false;
  return targetFor(context, context.active, 'launch_failed') !== null;
}

/** Why the active account should be left, the most pressing reason first. */
export function reasonsToLeave(context: SwitcherContext): SwapReason[] {
  const { desired, active, lastSwapAt } = context;
  const account = accountNamed(context, active);
  if (account?.state === 'loginRequired') return ['login'];
  if (account?.state === 'paused') return ['paused'];
  if (isFailing(context, active)) return ['launch_failed'];
  const reasons: SwapReason[] = [];
  if (capacity(context, active) < FULL) reasons.push('limit');
  if (isOnTrial(context) && nothingStartsOnActive(context)) reasons.push('launch_failed');
  if (reasons.length > 0) return reasons;
  if (desired.accounts.some(({ cooledAfter }) => cooledAfter !== lastSwapAt)) return [];
  const { failBack, mode } = desired.settings;
  const isQuiet = desired.sessions.every(({ persisted: { state, inTurn, launch, failedTurn } }) => {
    // A refusal ends the turn a moment before its account has judged it, and it may be a sanction.
    const wasRefused =
      launch?.account === active && failedTurn !== null && barsAccount(failedTurn.evidence);
    const isAboutToWork = launch?.promptPending === true && state !== 'blocked';
    return !inTurn && !isAboutToWork && !wasRefused;
  });
  if (account?.overThreshold) reasons.push('threshold');
  if (failBack && mode === 'auto' && isQuiet) reasons.push('fail_back');
  return reasons;
}

/** The swap that the accounts call for, whether or not the mode allows it. */
export function proposalOf(context: SwitcherContext): Proposal | null {
  for (const reason of reasonsToLeave(context)) {
    const to = reason === context.declined ? null : targetFor(context, context.active, reason);
    if (to !== null) return { to, reason };
  }
  return null;
}

/** Why the swap that the active account still calls for did not go through. */
export function standingFailure(context: SwitcherContext): string | null {
  const { lastFailure, rejected } = context;
  if (!lastFailure) return null;
  const { reason, why } = lastFailure;
  const stands =
    reason === 'operator' ? rejected.length > 0 : reasonsToLeave(context).includes(reason);
  return stands ? why : null;
}

/** The first reset among the accounts that work could move to without asking. */
export function earliestReset(context: SwitcherContext): { account: string; at: number } | null {
  const { desired, active } = context;
  const resets = desired.accounts
    .filter(({ state }) => state === 'exhausted')
    .filter(({ name }) => desired.settings.mode === 'auto' || name === active)
    .map(({ name, persisted }) => ({ account: name, at: resetOf(persisted.rateLimits) ?? 0 }));
  return resets.sort((one, other) => one.at - other.at)[0] ?? null;
}

export function targetOfRequest(context: SwitcherContext, request: SwapRequested): string | null {
  // The operator may have fixed a target that failed, so none is passed over.
  const fresh = { ...context, rejected: [] };
  const target =
    request.account ?? proposalOf(fresh)?.to ?? targetFor(fresh, context.active, 'operator');
  return target !== null && isUsable(context, target) ? target : null;
}
