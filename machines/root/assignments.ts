import type { AccountStatus } from '../quota/quota-types.js';
import type { Assignment } from '../session/assignment.js';
import { trustedDirectoryOf } from '../session/turn-facts.js';
import type { SwitcherStatus } from '../switcher/switcher-types.js';
import { outagesOf } from './faults.js';
import type { RootContext } from './root-types.js';

/** The account that a session's conversation may not leave. Swaps pass such a session by. */
export function staysOn(
  { persisted, statuses }: RootContext,
  name: string,
): AccountStatus | undefined {
  const account = persisted.sessions[name]?.conversation?.staysOn;
  return account === undefined ? undefined : statuses.accounts[account];
}

function assignmentTo(
  { name, persisted }: AccountStatus,
  { assignment, state, dormant }: SwitcherStatus,
): Assignment {
  const isFree = !dormant && state !== 'halted';
  return {
    ...assignment,
    ...{ account: name, model: null, spentModel: null, epoch: `${name} ${persisted.epoch} ` },
    open: isFree && !assignment.unusable.includes(name),
    ...{ mayMove: isFree, mayLaunch: isFree, mayPause: false, force: false, onTrial: false },
  };
}

/** The switcher's route, unless the conversation must stay, or its project has an outage. */
export function assignmentFor(
  context: RootContext,
  switcher: SwitcherStatus,
  name: string,
): Assignment {
  const own = staysOn(context, name);
  const assignment = own ? assignmentTo(own, switcher) : switcher.assignment;
  const conversation = context.persisted.sessions[name]?.conversation;
  const directory = conversation && trustedDirectoryOf(conversation);
  const isLimited = outagesOf(context, 'project').some(
    (outage) => outage.directory === directory && outage.sessions.includes(name),
  );
  return {
    ...assignment,
    open: assignment.open && !isLimited,
    mayLaunch: switcher.released.includes(name) || (assignment.mayLaunch && !isLimited),
  };
}
