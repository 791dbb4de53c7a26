import type { AnyTransitionDefinition } from 'xstate';

/** XState does not export the shape that `not`, `and`, `or` and `stateIn` give their result. */
interface GuardFunction {
  (...args: never[]): unknown;
  guards?: Guard[];
  stateValue?: unknown;
}

type Guard = string | { type: string; params?: unknown } | GuardFunction;

function valueLabel(value: unknown): string {
  if (Array.isArray(value)) return value.map(valueLabel).join(', ');
  return typeof value === 'string' ? value : JSON.stringify(value);
}

function operandLabel(guard: Guard): string {
  const joinsSeveral = typeof guard === 'function' && (guard.guards?.length ?? 0) > 1;
  return joinsSeveral ? `(${guardLabel(guard)})` : guardLabel(guard);
}

export function guardLabel(guard: Guard): string {
  if (typeof guard === 'string') return guard;
  if (typeof guard === 'object') {
    // Params that are computed have no value until the machine runs.
    const isPlain = guard.params !== undefined && typeof guard.params !== 'function';
    return isPlain ? `${guard.type}(${valueLabel(guard.params)})` : guard.type;
  }
  if (guard.stateValue !== undefined) return `in ${valueLabel(guard.stateValue)}`;
  if (!guard.guards) return guard.name || 'guard';
  const operands = guard.guards.map(operandLabel);
  return guard.name === 'not' ? `not ${operands.join()}` : operands.join(` ${guard.name} `);
}

/** An invoked actor's name in `setup()`, or its id if it is defined inline. */
export function actorLabel({ id, src }: { id: string; src: unknown }): string {
  return typeof src === 'string' && !src.startsWith('xstate.') ? src : id;
}

const ACTOR_EVENT = /^xstate\.(done\.actor|error\.actor|snapshot)\.(.+)$/;
const OUTCOMES: Record<string, string> = {
  'done.actor': 'done',
  'error.actor': 'failed',
  snapshot: 'changed',
};

export function triggerLabel(transition: AnyTransitionDefinition): string {
  const { source } = transition;
  const eventType = String(transition.eventType);
  if ('delay' in transition) {
    const { delay } = transition;
    return `after ${String(delay)}${typeof delay === 'number' ? ' ms' : ''}`;
  }
  if (eventType === '') return 'always';
  if (eventType === '*') return 'any event';
  if (eventType === `xstate.done.state.${source.id}`) return 'done';

  const [, kind = '', id] = ACTOR_EVENT.exec(eventType) ?? [];
  if (!id) return eventType;
  const invoke = source.invoke.find((each) => each.id === id);
  const actor = id === '*' ? 'a child' : actorLabel(invoke ?? { id, src: id });
  return `${actor} ${OUTCOMES[kind]}`;
}

/**
 * The labels of one arrow, shortened. `e [a]` and `e [b]` become `e [a | b]`, and
 * `x done` and `x failed` become `x ended`.
 */
export function mergedLabels(labels: string[]): string[] {
  const guardsOf = new Map<string, string[]>();
  for (const label of new Set(labels)) {
    const isPair = (from: string, to: string): boolean =>
      label.includes(from) && labels.includes(label.replace(from, to));
    const isEnd = isPair(' done', ' failed') || isPair(' failed', ' done');
    const short = isEnd ? label.replace(/ (done|failed)/, ' ended') : label;
    const [, event = short, guard] = /^(.+) \[(.+)\]$/.exec(short) ?? [];
    guardsOf.set(event, [...new Set([...(guardsOf.get(event) ?? []), ...(guard ? [guard] : [])])]);
  }
  return [...guardsOf].map(([event, guards]) =>
    guards.length > 0 ? `${event} [${guards.join(' | ')}]` : event,
  );
}
