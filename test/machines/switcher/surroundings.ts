// What the accounts, the sessions and the operator may do next around a switcher.
import type { SnapshotFrom } from 'xstate';
import type { Route } from '../../../machines/session/route.js';
import type { SessionReport } from '../../../machines/session/session-types.js';
import type { switcherMachine } from '../../../machines/switcher/switcher-machine.js';
import { switcherReport } from '../../../machines/switcher/switcher-report.js';
import type { SwitcherBriefing } from '../../../machines/switcher/switcher-types.js';
import { accountReportOf, briefed, launchOf, sessionReportOf, type Standing } from '../samples.js';

export type Snapshot = SnapshotFrom<typeof switcherMachine>;

const changed = ({ context }: Snapshot, changes: Partial<SwitcherBriefing>) =>
  briefed({ ...context.briefing, ...changes });

export const enables = (enabled: boolean) => (snapshot: Snapshot) => changed(snapshot, { enabled });

export function becomes(name: string, ...standings: Standing[]) {
  return (snapshot: Snapshot) =>
    standings.map((standing) =>
      changed(snapshot, {
        accounts: snapshot.context.briefing.accounts.map((account) =>
          account.name === name ? accountReportOf(name, standing, account.cooledAfter) : account,
        ),
      }),
    );
}

export function cooldownEnds(snapshot: Snapshot) {
  const { briefing, lastSwapAt: cooledAfter } = snapshot.context;
  return changed(snapshot, { accounts: briefing.accounts.map((it) => ({ ...it, cooledAfter })) });
}

/** One request more than those that wait, up to two. */
export function requests(account: string | null, force = false) {
  return ({ context: { requestIds } }: Snapshot) =>
    requestIds.length < 2
      ? { type: 'swap.requested', requestId: `request ${requestIds.length}`, account, force }
      : undefined;
}

export const cancels = { type: 'swap.cancelled', requestId: 'cancel' };

/** A session takes the route in at once, and then follows it one step a report. */
function nextReports(session: SessionReport, route: Route): SessionReport[] {
  const { name, transit, setback } = session;
  const { account } = session.facts.launch!;
  const headedFor = route.mayMove ? route.account : null;
  const report = (state, on: string, changes: Partial<SessionReport> = {}) =>
    sessionReportOf({ state, launch: launchOf(on) }, { name, headedFor, ...changes });
  const leaving = report('moving', account, { transit: 'leaving' });
  const isElsewhere = route.mayMove && account !== route.account;

  if (headedFor !== session.headedFor) {
    return [isElsewhere && transit === null ? leaving : { ...session, headedFor }];
  }
  if (transit === 'leaving') {
    return [report('moving', account, { transit: 'parked', watched: false })];
  }
  if (transit === 'parked') {
    return route.mayLaunch ? [report('launching', route.account, { transit: 'starting' })] : [];
  }
  if (transit === 'starting') {
    const failure = { watched: false, setback: { account, reason: 'It exited.' } };
    const failed = route.onTrial ? [report('launching', account, failure)] : [];
    return [report('idle', account), ...failed];
  }
  return setback || isElsewhere ? [leaving] : [];
}

/** The first session that has a step to take takes it, which keeps the graph small. */
export function sessionsFollow(snapshot: Snapshot) {
  const { route, released } = switcherReport(snapshot);
  const { sessions } = snapshot.context.briefing;
  const steps = sessions.map((session, index) =>
    nextReports(session, {
      ...route,
      mayLaunch: route.mayLaunch || released.includes(session.name),
    }).map((next) => changed(snapshot, { sessions: sessions.with(index, next) })),
  );
  return steps.find((reports) => reports.length > 0);
}

/** Once the swap has ended without it, the only session is launched on the new account. */
export function followsLater(snapshot: Snapshot) {
  const { active, unproven } = snapshot.context;
  const report = (changes) => sessionReportOf({ launch: launchOf(active) }, changes);
  const failure = { watched: false, setback: { account: active, reason: 'It exited.' } };
  return unproven ? [{}, failure].map((it) => changed(snapshot, { sessions: [report(it)] })) : [];
}
