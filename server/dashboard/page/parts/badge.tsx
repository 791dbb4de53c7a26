import type { JSX } from 'preact';
import type { Account, Session } from '../../../../services/control/status-schemas.js';
import type { TaskSummary } from '../../../../services/queue/task-schemas.js';
import type { Tone } from '../overview/status-summary.js';

type State = Account['state'] | Session['state'] | TaskSummary['state'];

const TONES: Record<State, Tone> = {
  available: 'good',
  suspected: 'warn',
  exhausted: 'warn',
  loginRequired: 'bad',
  restricted: 'bad',
  paused: 'calm',
  failing: 'bad',
  shell: 'calm',
  launching: 'busy',
  idle: 'calm',
  working: 'good',
  blocked: 'bad',
  limited: 'warn',
  retrying: 'warn',
  stalled: 'warn',
  moving: 'busy',
  failed: 'bad',
  waiting: 'calm',
  running: 'busy',
  done: 'good',
};

/** A state under the name that the API, the command and the docs give it. */
export function Badge({ state }: { state: State }): JSX.Element {
  return <span class={`badge ${TONES[state]}`}>{state}</span>;
}
