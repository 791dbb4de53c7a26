import type { JSX } from 'preact';
import type { Chart, ChartState } from '../../../../services/charts/chart.js';
import { nameOf, type Lineages } from './chart-index.js';

interface DetailsProps {
  state: ChartState;
  isActive: boolean;
  chart: Chart;
  lineages: Lineages;
  showMachine: (id: string) => void;
}

/** Also what no arrow shows: transitions with no target, and those from a state to itself. */
export function StateDetails({
  state,
  isActive,
  chart,
  lineages,
  showMachine,
}: DetailsProps): JSX.Element {
  const targetName = (id: string): string => {
    const target = lineages.get(id)?.at(-1);
    return target ? nameOf(target) : id;
  };
  return (
    <aside class="details" aria-label="State" tabIndex={0}>
      <h3>
        {nameOf(state)} {isActive && <span class="tag">Active</span>}
      </h3>
      <p>{state.description}</p>
      {state.invokes.length > 0 && (
        <p class="muted">
          Runs <code>{state.invokes.join(', ')}</code>
        </p>
      )}
      {state.childMachines.map((id) => (
        <p key={id}>
          <button class="link" onClick={() => showMachine(id)}>
            Show the {id} machine
          </button>
        </p>
      ))}
      <ul>
        {chart.transitions
          .filter(({ source }) => source === state.id)
          .map(({ label, targets, raises, description }, index) => (
            <li key={index}>
              <samp>
                {label} {targets.length > 0 && <b>→ {targets.map(targetName).join(', ')}</b>}
                {raises.length > 0 && ` raises ${raises.join(', ')}`}
              </samp>
              {description && <p class="muted">{description}</p>}
            </li>
          ))}
      </ul>
    </aside>
  );
}
