import type { SnapshotFrom } from 'xstate';
import type { quotaMachine } from './quota-machine.js';
import type { AccountStatus, AccountState } from './quota-types.js';

export function accountStatus(snapshot: SnapshotFrom<typeof quotaMachine>): AccountStatus {
  const { desired, now, atStart, suspicion, cooledAfter, ...data } = snapshot.context;
  const { availability, operator, usage } = snapshot.value;
  // `restoring` is left before the first snapshot.
  const state = typeof availability === 'string' ? availability : availability.usable;
  const trouble = state === 'restricted' ? state : state === 'loginRequired' ? 'login' : null;
  const paused = operator === 'paused';
  return {
    name: desired.account.name,
    state: paused && state !== 'restricted' ? 'paused' : (state as AccountState),
    persisted: { ...data, trouble, paused },
    suspicion,
    overThreshold: usage === 'overThreshold',
    allowsExtraUsage: desired.account.allowsExtraUsage,
    cooledAfter,
  };
}
