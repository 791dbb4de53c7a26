import type { SessionStatus } from '../../../machines/session/session-types.js';
import { NEVER_SWAPPED } from '../../../machines/switcher/switcher-machine.js';
import type {
  DesiredSwitcher,
  PersistedSwitcher,
  SwitcherSettings,
} from '../../../machines/switcher/switcher-types.js';
import { accountStatusOf, SETTINGS, type AccountCase } from '../samples.js';

/** The accounts are given in order of preference. */
export function desiredOf(
  cases: Record<string, AccountCase>,
  settings: Partial<SwitcherSettings> = {},
  sessions: SessionStatus[] = [],
): DesiredSwitcher {
  const accounts = Object.entries(cases).map(([name, it]) => accountStatusOf(name, it));
  return {
    enabled: true,
    settings: { ...SETTINGS.swap, ...settings },
    accounts,
    failing: {},
    sessions,
  };
}

export function persistedOf(changes: Partial<PersistedSwitcher> = {}): PersistedSwitcher {
  return { ...NEVER_SWAPPED, active: 'a', ...changes };
}
