import { spawnSync } from 'node:child_process';
import { dirname } from 'node:path';

/** `systemd-analyze verify`, which exits 0 after some complaints: `output` must be empty too. */
export function verify(paths: string[], system: boolean, env = {}) {
  const { error, status, stdout, stderr } = spawnSync(
    'systemd-analyze',
    [system ? '--system' : '--user', 'verify', '--recursive-errors=no', ...paths],
    {
      env: { PATH: process.env.PATH, XDG_RUNTIME_DIR: dirname(paths[0]!), ...env },
      encoding: 'utf8',
      maxBuffer: Infinity,
    },
  );
  if (error) throw error;
  return { status, stdout, output: stdout + stderr };
}

export type LoadedUnit = ReturnType<typeof load>;

/** A unit as systemd itself parsed it, from the dump that it makes when debugging. */
export function load(path: string, system: boolean) {
  const { stdout } = verify([path], system, { SYSTEMD_LOG_LEVEL: 'debug' });
  const all = (key: string) =>
    [...stdout.matchAll(new RegExp(`^\\s+${key}: (.*)$`, 'gm'))].map(([, value]) => value!);

  return {
    all,
    /** What a process of the unit gets, given what its manager would pass on. */
    environment(inherited: Record<string, string> = {}) {
      const own = all('Environment').map((it) => it.split(/=(.*)/).slice(0, 2));
      const unset = all('UnsetEnvironment');
      const entries = [...Object.entries(inherited), ...own];
      return Object.fromEntries(entries.filter(([name]) => !unset.includes(name!)));
    },
    /** With variables expanded, which systemd does only as it runs the command. */
    command(key: string, variables: Record<string, string> = {}) {
      const line = new RegExp(`-> ${key}:\\s+Command Line: (.*)`).exec(stdout)![1]!;
      return [...line.matchAll(/"((?:\\.|[^"\\])*)"|\S+/g)]
        .map(([bare, quoted]) => quoted?.replace(/\\(.)/g, '$1') ?? bare)
        .map((word) =>
          word.replace(/\$\$|\$\{(\w+)\}|^\$(\w+)$/g, (match, braced, whole) =>
            match === '$$' ? '$' : (variables[braced ?? whole] ?? ''),
          ),
        );
    },
  };
}
