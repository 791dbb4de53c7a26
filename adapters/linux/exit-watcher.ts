import { closeSync, openSync, readSync } from 'node:fs';
import type { Processes, ProcessId } from '../processes/processes.js';
import { birthOf, ifVisible, parseStat } from './procfs.js';

interface Watch {
  target: ProcessId;
  /** Its `/proc/<pid>/stat`, which stays tied to that very process, and is cheap to read again. */
  descriptor: number | null;
  onEnded: () => void;
}

interface Ticker {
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
    // Being out of descriptors or memory says nothing of the process: check again at the next tick.
    return false;
  }
}

/** `Processes.onExit`. Node can wait only for its own children, so this polls: one timer per interval. */
export function createExitWatcher(): Processes['onExit'] {
  const tickers = new Map<number, Ticker>();

  function startTicker(everyMs: number): Ticker {
    const watches = new Set<Watch>();
    const timer = setInterval(() => {
      // A copy, so that a callback that watches again cannot keep this tick from ending.
      for (const watch of [...watches]) if (watches.has(watch) && hasEnded(watch)) watch.onEnded();
    }, everyMs);
    const ticker = { timer, watches };
    tickers.set(everyMs, ticker);
    return ticker;
  }

  return (target, withinMs, callback) => {
    const { timer, watches } = tickers.get(withinMs) ?? startTicker(withinMs);
    const stop = (): void => {
      if (!watches.delete(watch)) return;
      if (watch.descriptor !== null) closeSync(watch.descriptor);
      if (watches.size > 0) return;
      clearInterval(timer);
      tickers.delete(withinMs);
    };
    const onEnded = (): void => {
      stop();
      callback();
    };
    const watch: Watch = { target, descriptor: null, onEnded };
    watches.add(watch);
    return stop;
  };
}
