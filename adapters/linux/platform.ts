/** What the rest of the program needs to know about Linux. */

/** Where an administrator puts Claude Code's settings for the whole machine. */
export const MANAGED_SETTINGS = '/etc/claude-code/managed-settings.json';
/** The same for MCP servers. */
export const MANAGED_SERVERS = '/etc/claude-code/managed-mcp.json';

/** What to do when an existing folder cannot be watched. */
export const WATCH_LIMIT_FIX = 'Raise the fs.inotify limits with sysctl.';

/** `sh` that sets `$up` to the seconds since boot, with two decimals. It starts no process. */
export const SH_READ_UPTIME = 'read up _ </proc/uptime';

/**
 * `sh` that sets `$down` if the process `$pid`, born at `$birth`, has ended or is suspended, or if
 * its pid now belongs to another. `$birth` is as `birthOf` gives it. It starts no process.
 */
export const SH_CHECK_PROCESS =
  'stat=; read -r stat </proc/$pid/stat; case $stat in *") "[!ZT]*" ${birth#*:} "*) ;; *) down=1;; esac';
