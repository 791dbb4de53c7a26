import { NEVER_TRIPPED } from '../../../machines/breaker/breaker-machine.js';
import type { PersistedState, RootInput, Settings } from '../../../machines/root/root-types.js';
import { SETTINGS } from '../samples.js';

export const NO_FACTS: PersistedState = {
  switcher: null,
  breaker: NEVER_TRIPPED,
  accounts: {},
  sessions: {},
  tasks: {},
};

export function inputOf(now: () => number, changes: Partial<RootInput> = {}): RootInput {
  const settings: Settings = { ...SETTINGS, accounts: SETTINGS.accounts.slice(0, 1) };
  return { settings, watchdogMs: null, now, newId: () => 'new', random: () => 0.5, ...changes };
}
