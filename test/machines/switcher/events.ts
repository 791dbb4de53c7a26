// What the accounts, the sessions and the operator may do next around a switcher.
import type { SnapshotFrom } from 'xstate';
import type { Assignment } from '../../../machines/session/assignment.js';
import type { SessionStatus } from '../../../machines/session/session-types.js';
import type { switcherMachine } from '../../../machines/switcher/switcher-machine.js';
import { switcherStatus } from '../../../machines/switcher/switcher-status.js';
import type { DesiredSwitcher } from '../../../machines/switcher/switcher-types.js';
import {
  accountStatusOf,
  desiredChanged,
  launchOf,
  sessionStatusOf,
  type AccountCase,
} from '../samples.js';

export type Snapshot = SnapshotFrom<typeof switcherMachine>;

const changed = ({ context }: Snapshot, changes: Partial<DesiredSwitcher>) =>
  desiredChanged({ ...context.desired, ...changes });

export const enables = (enabled: boolean) => (snapshot: Snapshot) => changed(snapshot, { enabled });

export function becomes(name: string, ...cases: AccountCase[]) {
  const statuses = cases.map((it) => accountStatusOf(name, it));
  return (snapshot: Snapshot) =>
    statuses.map((status) => {
      const accounts = snapshot.context.desired.accounts.map((it) =>
        it.name === name ? { ...status, cooledAfter: it.cooledAfter } : it,
      );
      return changed(snapshot, { accounts });
    });
}

export function cooldownEnds(snapshot: Snapshot) {
  const { desired, lastSwapAt: cooledAfter } = snapshot.context;
  return changed(snapshot, { accounts: desired.accounts.map((it) => ({ ...it, cooledAfter })) });
}

/** At most two requests wait at a time. The second is forced. */
export function requests(...accounts: (string | null)[]) {
  return ({ context }: Snapshot) => {
    const { length } = context.requestIds;
    const request = { type: 'swap.requested', requestId: `request ${length}`, force: length > 0 };
    return length < 2 ? accounts.map((account) => ({ ...request, account })) : [];
  };
}

export const cancels = { type: 'swap.cancelled', requestId: 'cancel' };

/** A session reads its assignment at once, and then follows it one step at a time. */
function nextStatuses(session: SessionStatus, assignment: Assignment): SessionStatus[] {
  const { name, transit, launchError } = session;
  const { account } = session.persisted.launch!;
  const headedFor = assignment.mayMove ? assignment.account : null;
  const status = (state, on: string, changes: Partial<SessionStatus> = {}) =>
    sessionStatusOf({ state, launch: launchOf(on) }, { name, headedFor, ...changes });
  const leaving = status('moving', account, { transit: 'leaving' });
  const isElsewhere = assignment.mayMove && account !== assignment.account;

  if (headedFor !== session.headedFor) {
    return [isElsewhere && transit === null ? leaving : { ...session, headedFor }];
  }
  if (transit === 'leaving') {
    return [status('moving', account, { transit: 'ready', watched: false })];
  }
  if (transit === 'ready') {
    return assignment.mayLaunch
      ? [status('launching', assignment.account, { transit: 'starting' })]
      : [];
  }
  if (transit === 'starting') {
    const failure = { watched: false, launchError: { account, reason: 'It exited.' } };
    const failed = assignment.onTrial ? [status('launching', account, failure)] : [];
    return [status('idle', account), ...failed];
  }
  return launchError || isElsewhere ? [leaving] : [];
}

/** The first session that has a step to take takes it, which keeps the graph small. */
export function sessionsFollow(snapshot: Snapshot) {
  const { assignment, released } = switcherStatus(snapshot);
  const { sessions } = snapshot.context.desired;
  const steps = sessions.map((session, index) =>
    nextStatuses(session, {
      ...assignment,
      mayLaunch: assignment.mayLaunch || released.includes(session.name),
    }).map((next) => changed(snapshot, { sessions: sessions.with(index, next) })),
  );
  return steps.find((statuses) => statuses.length > 0);
}

/** Once the swap has ended without it, the only session is launched on the new account. */
export function followsLater(snapshot: Snapshot) {
  const { active, unproven } = snapshot.context;
  const status = (changes) => sessionStatusOf({ launch: launchOf(active) }, changes);
  const failure = { watched: false, launchError: { account: active, reason: 'It exited.' } };
  return unproven ? [{}, failure].map((it) => changed(snapshot, { sessions: [status(it)] })) : [];
}
