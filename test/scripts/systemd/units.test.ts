import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from '@jest/globals';
import type { ServicePlan } from '../../../scripts/systemd/service-plan.js';
import { unitsOf } from '../../../scripts/systemd/units.js';
import { useScratchFolders } from '../../adapters/scratch-folder.js';
import { fakeHost, root } from './fake-host.js';
import { load, verify } from './loaded-units.js';

const scratch = useScratchFolders();
const HOSTILE = ` a "b" 'c' %h 100% $HOME \${PATH} $$ ; # = * é \\n\\`;

/** systemd checks that each program exists, so `echo` plays node and tmux. */
function write(plan: ServicePlan, programs = 'bin') {
  const folder = scratch();
  const program = `${folder}/${programs}/echo`;
  mkdirSync(`${folder}/${programs}`);
  symlinkSync('/bin/echo', program);
  const paths = unitsOf({ ...plan, node: program, tmux: program }).map(({ name, text }) => {
    writeFileSync(`${folder}/${name}`, text);
    return `${folder}/${name}`;
  });
  const [tmux, daemon] = paths.map((path) => load(path, plan.system));
  return { paths, tmux: tmux!, daemon: daemon! };
}

const output = ([program, ...args]: string[]) => execFileSync(program!, args, { encoding: 'utf8' });

describe.each([
  ['user', false],
  ['system', true],
])('%s units', (_kind, system) => {
  it('pass systemd-analyze verify, which would catch a misspelt key', async () => {
    const { paths } = write(await fakeHost().plan({ system }));
    expect(verify(paths, system)).toMatchObject({ status: 0, output: '' });
    writeFileSync(paths[1]!, '[Service]\nProtectSystm=strict\n', { flag: 'a' });
    expect(verify(paths, system).output).toContain('ProtectSystm');
  });

  it('carry hostile paths through systemd unchanged', async () => {
    const folder = `/srv/${HOSTILE}`;
    const host = fakeHost({ env: { PATH: folder } });
    host.files.put(`${folder}/c.yaml`, 'state_dir: state\ntmux: { socket: ./socket }');
    const plan = await host.plan({ system, config: `${folder}/c.yaml` });
    const { paths, tmux, daemon } = write({ ...plan, main: `${folder}/main.js` }, HOSTILE);

    expect(verify(paths, system)).toMatchObject({ status: 0, output: '' });
    expect(output(tmux.command('ExecStart'))).toBe(`-D -f /dev/null -S ${folder}/socket\n`);
    expect(tmux.command('ExecStartPre').at(-1)).toBe(folder);
    expect(output(daemon.command('ExecStart'))).toBe(
      `${folder}/main.js run --config ${folder}/c.yaml\n`,
    );
    expect(daemon.environment().PATH.split(':')[0]).toBe(folder);
    expect(daemon.all('ReadWritePaths').join().includes(`-${folder}/state`)).toBe(system);
  });

  it('run in the present folder when there is no configuration', async () => {
    const plan = await fakeHost({ config: null }).plan({ system });
    const { daemon } = write({ ...plan, cwd: `/srv/${HOSTILE}` });
    expect(daemon.all('WorkingDirectory')[0]!.replace(/\/$/, '')).toBe(`/srv/${HOSTILE}`);
    expect(daemon.command('ExecStart').at(-1)).toBe('run');
  });

  it('keep secrets and the sandbox away from tmux, and outwait the drain', async () => {
    const config = { mcp_http: { bearer_token_env: 'KEY' }, shutdown: { swap_deadline: '5m' } };
    const plan = await fakeHost({ config, env: { KEY: 'hidden' } }).plan({ system });
    const { tmux, daemon } = write(plan);

    expect(JSON.stringify(unitsOf(plan))).not.toContain('hidden');
    expect(tmux.environment({ KEY: 'hidden' })).toEqual(plan.environment);
    expect(tmux.all('EnvironmentFile')).toEqual([]);
    expect(unitsOf(plan)[0]!.text).not.toMatch(/^(Protect|Private|Restrict|NoNew|SystemCall)/m);
    expect(daemon.environment({ KEY: 'hidden', STATE_DIRECTORY: '/var/lib/x' })).toEqual({
      ...plan.environment,
      KEY: 'hidden',
      CLAUDE_FAILOVER_EXTERNAL_TMUX: '1',
    });
    expect(daemon.all('TimeoutStopSec')).toEqual(['5min 50s']);
    expect(daemon.all('User')).toEqual(system ? ['worker'] : []);
    expect(daemon.all('ProtectSystem')).toEqual([system ? 'strict' : 'no']);
    expect(daemon.all('ProtectHome')).toEqual([system ? 'read-only' : 'no']);
  });
});

it("leaves root's home writable, and root able to see its sessions", async () => {
  const plan = await fakeHost({ self: root }).plan({ system: true, runAs: 'root' });
  const { daemon } = write(plan);
  expect(daemon.all('ProtectHome')).toEqual(['no']);
  expect(daemon.all('CapabilityBoundingSet')).toEqual([expect.stringContaining('cap_sys_ptrace')]);
});

it('filters no system calls of a triage command', async () => {
  const textFor = async (config) => unitsOf(await fakeHost({ config }).plan())[1]!.text;
  expect(await textFor({})).toMatch(/^SystemCallFilter=/m);
  expect(await textFor({ dispatcher: { triage_command: 't' } })).not.toMatch(/^SystemCallFilter=/m);
});

it('refuses a path that would start a line of its own', async () => {
  const host = fakeHost({ env: { PATH: '/srv/x\nUser=root' } });
  const plan = await host.plan();
  expect(() => unitsOf(plan)).toThrow('control character');
});
