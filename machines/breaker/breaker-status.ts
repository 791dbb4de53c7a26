import type { SnapshotFrom } from 'xstate';
import type { breakerMachine } from './breaker-machine.js';
import type { BreakerStatus } from './breaker-types.js';

export function breakerStatus(snapshot: SnapshotFrom<typeof breakerMachine>): BreakerStatus {
  const { outages, streaks, trips, announced, rulings, fault } = snapshot.context;
  return {
    persisted: { outages, streaks, trips, announced },
    rulings,
    closedBecause: snapshot.matches('diagnosing')
      ? `a failure in ${fault?.session} is being looked into`
      : null,
  };
}
