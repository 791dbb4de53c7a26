import { wantsToStop } from '../../machines/session/intent.js';
import { sessionMachine } from '../../machines/session/session-machine.js';
import { switcherMachine } from '../../machines/switcher/switcher-machine.js';

/** Each guard as it would be with its safeguard taken out. */
const WEAKENED = {
  isSafeToStop: [sessionMachine, ({ context }) => wantsToStop(context, context.snapshot)],
  hasHeartbeat: [sessionMachine, () => false],
  isSanctioned: [switcherMachine, () => false],
};

/** To show that the simulation can fail. */
export function removeGuard(name: string) {
  if (!(name in WEAKENED)) throw new Error(`--without takes: ${Object.keys(WEAKENED).join(', ')}`);
  const [machine, weakened] = WEAKENED[name];
  machine.implementations.guards[name] = weakened;
}
