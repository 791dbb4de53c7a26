import { rootMachine } from '../../../machines/root/root-machine.js';
import type { PersistedState, RootInput, Settings } from '../../../machines/root/root-types.js';
import { startActor, withStubs } from '../paths/start-actor.js';
import { SETTINGS } from '../samples.js';

export function inputOf(now: () => number, changes: Partial<RootInput> = {}): RootInput {
  const settings: Settings = { ...SETTINGS, accounts: SETTINGS.accounts.slice(0, 1) };
  return { settings, watchdogMs: null, now, newId: () => 'new', random: () => 0.5, ...changes };
}

const { actor } = startActor(withStubs(rootMachine), inputOf);
export const NOTHING_PERSISTED: PersistedState = actor.getSnapshot().context.persisted;
