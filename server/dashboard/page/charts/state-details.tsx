import type { JSX } from 'preact';
import type { Chart, ChartState } from '../../../../services/charts/chart.js';
import { nameOf, type Lineages } from './chart-index.js';

interface DetailsProps {
  state: ChartState;
  isActive: boolean;
  chart: Chart;
  lineages: Lineages;
}

/** Also what no arrow shows: transitions into a state's own children, and those with no target. */
export function StateDetails({ state, isActive, chart, lineages }: DetailsProps): JSX.Element {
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
      <ul>
        {chart.transitions
          .filter(({ source }) => source === state.id)
          .map(({ label, targets, description }, index) => (
            <li key={index}>
              <samp>
                {label} {targets.length > 0 && <b>→ {targets.map(targetName).join(', ')}</b>}
              </samp>
              {description && <p class="muted">{description}</p>}
            </li>
          ))}
      </ul>
    </aside>
  );
}
