import type { SnapshotFrom } from 'xstate';
import type { quotaMachine } from './quota-machine.js';
import type { AccountStatus, AccountState } from './quota-types.js';

type QuotaSnapshot = SnapshotFrom<typeof quotaMachine>;

function stateOf(snapshot: QuotaSnapshot): AccountState {
  if (snapshot.matches({ standing: 'restricted' })) return 'restricted';
  if (snapshot.matches({ operator: 'paused' })) return 'paused';
  if (snapshot.matches({ standing: { unusable: 'loginRequired' } })) return 'loginRequired';
  if (snapshot.matches({ standing: 'unusable' })) return 'exhausted';
  return snapshot.matches({ standing: { usable: 'suspected' } }) ? 'suspected' : 'available';
}

export function accountStatus(snapshot: QuotaSnapshot): AccountStatus {
  const { desired, now, suspicion, cooledAfter, ...persisted } = snapshot.context;
  return {
    name: desired.account.name,
    state: stateOf(snapshot),
    persisted,
    suspicion,
    overThreshold: snapshot.matches({ usage: 'overThreshold' }),
    allowsExtraUsage: desired.account.allowsExtraUsage,
    cooledAfter,
  };
}
