import { closeSync, openSync, readSync } from 'node:fs';
import type { Processes, ProcessId } from '../processes/processes.js';
import { birthOf, ifVisible, parseStat } from './procfs.js';

interface Watch {
  target: ProcessId;
  /** Its `/proc/<pid>/stat`, which stays tied to that very process, and is cheap to read again. */
  descriptor: number | null;
  report: () => void;
}

interface Beat {
  timer: NodeJS.Timeout;
  watches: Set<Watch>;
}

const buffer = Buffer.alloc(2048);
const CLOSING_BRACKET = 0x29;
const ENDING_STATES = Buffer.from('ZX');

function isRunning(watch: Watch): boolean {
  const known = watch.descriptor !== null;
  watch.descriptor ??= openSync(`/proc/${watch.target.pid}/stat`, 'r');
  const length = readSync(watch.descriptor, buffer, 0, buffer.length, 0);
  const state = buffer.readUInt8(buffer.lastIndexOf(CLOSING_BRACKET, length - 1) + 2);
  if (known && !ENDING_STATES.includes(state)) return true;
  const stat = parseStat(buffer.toString('latin1', 0, length));
  return !stat.ended && birthOf(stat) === watch.target.birth;
}

function hasEnded(watch: Watch): boolean {
  try {
    return ifVisible(() => isRunning(watch)) !== true;
  } catch {
    // Being out of descriptors or memory says nothing of the process: look again at the next beat.
    return false;
  }
}

/** `Processes.onExit`. Node cannot wait for a stranger, so this polls, with one timer a pace. */
export function createExitWatcher(): Processes['onExit'] {
  const beats = new Map<number, Beat>();

  function startBeat(everyMs: number): Beat {
    const watches = new Set<Watch>();
    const timer = setInterval(() => {
      // A copy, so that a callback that watches again cannot keep this beat from ending.
      for (const watch of [...watches]) if (watches.has(watch) && hasEnded(watch)) watch.report();
    }, everyMs);
    const beat = { timer, watches };
    beats.set(everyMs, beat);
    return beat;
  }

  return (target, withinMs, callback) => {
    const { timer, watches } = beats.get(withinMs) ?? startBeat(withinMs);
    const stop = (): void => {
      if (!watches.delete(watch)) return;
      if (watch.descriptor !== null) closeSync(watch.descriptor);
      if (watches.size > 0) return;
      clearInterval(timer);
      beats.delete(withinMs);
    };
    const report = (): void => {
      stop();
      callback();
    };
    const watch: Watch = { target, descriptor: null, report };
    watches.add(watch);
    return stop;
  };
}
