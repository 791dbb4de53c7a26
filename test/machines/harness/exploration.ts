import { getAdjacencyMap } from '@xstate/graph';
import { check } from './check.js';
import { advance, type Subject } from './model.js';
import type { Moment, Step } from './moment.js';
import { liveChildren, movesFrom, type Move } from './moves.js';
import type { Transition } from './transitions.js';

/** How many other timers one wait sits through, such as the polls before a deadline. */
const MAX_TIMERS_IN_A_WAIT = 1000;

export interface Exploration {
  /** For each wanted transition that was found, the end of a shortest path that takes it. */
  found: Map<Transition, Moment>;
  /** One for each state of the graph. */
  states: Moment[];
  /** Whether the graph was explored to its end. */
  complete: boolean;
}

export function projectionOf({ snapshot, now }: Moment, { plan, clock }: Subject): unknown {
  clock.now = now;
  return plan.project ? plan.project(snapshot.context, now) : snapshot.context;
}

/** Two moments with the same key are one state of the graph. */
function keyOf(moment: Moment, subject: Subject): string {
  const { value, historyValue } = moment.snapshot;
  return JSON.stringify([
    value,
    projectionOf(moment, subject),
    moment.memory,
    Object.values(historyValue ?? {}).map((nodes) => nodes.map(({ id }) => id)),
    liveChildren(moment).map(({ id }) => id),
    moment.timers.map(({ event }) => event.type),
  ]);
}

/** Walks the machine's graph breadth first, and checks the invariant on every edge. */
export function explore(subject: Subject, wanted: Transition[]): Exploration {
  const { plan, clock } = subject;
  const inputs = plan.inputs?.(() => clock.now) ?? [undefined];
  const starts = inputs.map((input, index): Step => ({ type: 'start', index, input }));
  const missing = new Set(wanted);
  const { minStates = 2000, maxStates = 20_000 } = plan;
  const result: Exploration = { found: new Map(), states: [], complete: true };

  function take(from: Moment | undefined, step: Step): Moment {
    const moment = advance(subject, from, step);
    check(moment, subject);
    for (const transition of moment.taken) {
      if (missing.delete(transition)) result.found.set(transition, moment);
    }
    return moment;
  }

  function fireWhile(from: Moment, goOn: (moment: Moment) => boolean): Moment {
    let moment = from;
    for (let fired = 0; fired < MAX_TIMERS_IN_A_WAIT && goOn(moment); fired++) {
      moment = take(moment, { type: 'fire', timer: moment.timers[0]! });
    }
    return moment;
  }

  function make(from: Moment, move: Move): Moment {
    // An earlier timer may cancel the awaited one, which is then overtaken on this path.
    if (move.type === 'await') return fireWhile(from, ({ timers }) => timers.includes(move.timer));
    if (move.type !== 'wait') return take(from, move);
    const end = from.now + move.ms;
    const isDue = ({ timers }: Moment) => timers.some(({ due }) => due <= end);
    const last = fireWhile(from, isDue);
    return isDue(last) ? last : take(last, { type: 'idle', ms: end - last.now });
  }

  // The graph's root is the time before the start, with an edge for each input.
  let edges = 0;
  const logic = { getInitialSnapshot: () => undefined, transition: make };
  const options = {
    events: (moment?: Moment) => {
      if (!moment) return starts;
      clock.now = moment.now;
      return movesFrom(moment, plan);
    },
    serializeEvent: () => `edge ${edges++}`,
    serializeState: (moment?: Moment) => (moment ? keyOf(moment, subject) : 'root'),
    stopWhen: (moment?: Moment) => {
      if (!moment) return false;
      const budget = missing.size === 0 ? minStates : maxStates;
      if (result.states.length >= budget) result.complete = false;
      else result.states.push(moment);
      return !result.complete;
    },
  };
  getAdjacencyMap(logic as never, options as never);
  return result;
}
