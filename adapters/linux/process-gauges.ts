import { readdirSync, readFileSync } from 'node:fs';

export const MIB = 1024 * 1024;
/** Linux reports in hundredths of a second, whatever the kernel's own tick. */
const TICK_MS = 10;

function field(path: string, name: string): number {
  const [, value] = new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(readFileSync(path, 'utf8')) ?? [];
  if (value === undefined) throw new Error(`${path} has no ${name}.`);
  return Number(value);
}

export const residentMib = (pid: number): number => field(`/proc/${pid}/status`, 'VmRSS') / 1024;
export const peakMib = (pid: number): number => field(`/proc/${pid}/status`, 'VmHWM') / 1024;

/** User and system time, of the process and of the children that it has waited for. */
export function cpuMs(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  const fromState = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fromState.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks) * TICK_MS, 0);
}

/** Thread by thread, because the process's own total takes in what its children read. */
export function mibRead(pid: number): number {
  const threads = readdirSync(`/proc/${pid}/task`);
  return threads.reduce((sum, id) => sum + field(`/proc/${pid}/task/${id}/io`, 'rchar'), 0) / MIB;
}
