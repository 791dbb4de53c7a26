import type { ServicePlan } from './service-plan.js';
import { item } from './unit-syntax.js';

/** `ProtectHome=` mounts these, and wins over a `ReadWritePaths=` of the very same path. */
const HOME_MOUNTS = ['/home', '/root', '/run/user'];

/** Root's sessions have every capability, and root without these could not watch or serve them. */
const ROOT_CAPABILITIES = 'CAP_DAC_OVERRIDE CAP_FOWNER CAP_KILL CAP_SYS_PTRACE';

/** These need no namespace, so they work in a user's unit too. */
function callFilters({ config }: ServicePlan): string[] {
  const confinement =
    config.dispatcher.triage_command === null
      ? [
          'RestrictNamespaces=yes',
          'SystemCallFilter=@system-service',
          'SystemCallErrorNumber=EPERM',
        ]
      : ['# No SystemCallFilter or RestrictNamespaces: the triage command may build a sandbox.'];
  return [
    '# No MemoryDenyWriteExecute: Node and Claude Code compile JavaScript as they run.',
    'NoNewPrivileges=yes',
    'LockPersonality=yes',
    'RestrictRealtime=yes',
    'RestrictSUIDSGID=yes',
    'RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK',
    'SystemCallArchitectures=native',
    ...confinement,
  ];
}

function namespaces({ user, writable }: ServicePlan): string[] {
  return [
    '# No PrivateTmp, PrivateUsers, ProtectProc or ProcSubset: they can hide the tmux socket, the',
    '# sessions, the files that a program has open, and the boot id.',
    `CapabilityBoundingSet=${user.uid === 0 ? ROOT_CAPABILITIES : ''}`,
    'PrivateDevices=yes',
    'ProtectClock=yes',
    'ProtectControlGroups=yes',
    'ProtectHostname=yes',
    'ProtectKernelLogs=yes',
    'ProtectKernelModules=yes',
    'ProtectKernelTunables=yes',
    'ProtectSystem=strict',
    ...(writable.some((path) => HOME_MOUNTS.includes(path)) ? [] : ['ProtectHome=read-only']),
    '# From the configuration. One that is missing at the start stays read-only until the next.',
    ...writable.map((path) => `ReadWritePaths=${item(`-${path}`)}`),
  ];
}

const NO_NAMESPACES = [
  "# No ProtectSystem or its kin: in a user's unit they need a user namespace, from which the",
  '# daemon cannot see that a task file is still being written. A system unit has them.',
];

/** The lines that confine the daemon, and so `claude auth status`, git and the operator's commands. */
export function hardening(plan: ServicePlan): string[] {
  return [...callFilters(plan), ...(plan.system ? namespaces(plan) : NO_NAMESPACES)];
}
