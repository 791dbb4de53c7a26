import type { SessionReport } from '../session/session-types.js';
import type { Swap, SwitcherContext } from './switcher-types.js';

// How far the sessions have come with a swap. Pure readings of the switcher's context.

/** In a swap, only after the first has proved the account. */
export const LAUNCHES_AT_ONCE = 10;

export function swapOf({ swap }: SwitcherContext): Swap {
  if (!swap) throw new Error('No swap is in flight');
  return swap;
}

function isLaunching({ transit }: SessionReport): boolean {
  return transit === 'parked' || transit === 'spawning' || transit === 'starting';
}

function releasedSessions({ briefing, released }: SwitcherContext): SessionReport[] {
  return briefing.sessions.filter(({ name }) => released.includes(name));
}

function waitingSessions({ briefing, released }: SwitcherContext): SessionReport[] {
  return briefing.sessions.filter(
    ({ name, transit }) => transit === 'parked' && !released.includes(name),
  );
}

function oneIsUp(context: SwitcherContext): boolean {
  return releasedSessions(context).some(
    (session) => session.watched && session.transit === null && session.setback === null,
  );
}

function allHaveStopped(context: SwitcherContext): boolean {
  return context.briefing.sessions.every(
    ({ headedFor, transit }) => headedFor === context.swap?.to && transit !== 'leaving',
  );
}

export function mayCommit(context: SwitcherContext): boolean {
  return waitingSessions(context).length > 0 || allHaveStopped(context);
}

/** Whose turn it is to launch. Those with work cut off go before the idle. */
export function nextToRelease(context: SwitcherContext): string[] {
  const room =
    (oneIsUp(context) ? LAUNCHES_AT_ONCE : 1) -
    releasedSessions(context).filter(isLaunching).length;
  const isIdle = ({ facts }: SessionReport): number =>
    Number(!facts.cutOff && !facts.inTurn && !facts.owed);
  return waitingSessions(context)
    .sort((one, other) => isIdle(one) - isIdle(other))
    .slice(0, Math.max(0, room))
    .map(({ name }) => name);
}

export function allHaveLaunched(context: SwitcherContext): boolean {
  return (
    allHaveStopped(context) &&
    waitingSessions(context).length === 0 &&
    !releasedSessions(context).some(isLaunching)
  );
}

/** One session's failure is its own. The target has failed when none of them could start there. */
export function targetFailure(context: SwitcherContext): string | null {
  if (!allHaveLaunched(context) || oneIsUp(context)) return null;
  const blaming = context.briefing.sessions.find(
    ({ setback }) => setback?.account === context.swap?.to,
  );
  return blaming?.setback?.reason ?? null;
}

export function isAnyoneBetweenProcesses({ briefing }: SwitcherContext): boolean {
  return briefing.sessions.some(
    ({ transit, facts }) =>
      transit === 'spawning' || (transit === 'leaving' && facts.state === 'moving'),
  );
}

export function isBackHome(context: SwitcherContext): boolean {
  return context.briefing.sessions.every(
    ({ headedFor, transit }) => headedFor === context.active && transit === null,
  );
}

export function movingLater({ briefing, active }: SwitcherContext): string[] {
  return briefing.sessions
    .filter(({ facts }) => facts.launch !== null && facts.launch.account !== active)
    .map(({ name }) => name);
}

export function directoriesInUse({ briefing }: SwitcherContext): string[] {
  return [
    ...new Set(briefing.sessions.flatMap(({ facts }) => facts.conversation?.directory ?? [])),
  ];
}
