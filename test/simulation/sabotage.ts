import { safePointMachine } from '../../machines/safe-point/safe-point-machine.js';
const WEAKENED = { isSafeToStop: [safePointMachine, () => true] };
/** To show that the simulation can fail. */
export function removeGuard(name: string) {
  if (!(name in WEAKENED)) throw new Error(`--without takes: ${Object.keys(WEAKENED).join(', ')}`);
  const [machine, weakened] = WEAKENED[name];
  machine.implementations.guards[name] = weakened;
}
