import type { Chart, ChartState } from '../../../../services/charts/chart.js';

/** For each state's id: the states from the machine down to it, itself included. */
export type Lineages = Map<string, ChartState[]>;

export function lineagesOf({ root }: Chart): Lineages {
  const walk = (lineage: ChartState[], state: ChartState): [string, ChartState[]][] => {
    const own = [...lineage, state];
    return [[state.id, own], ...state.states.flatMap((child) => walk(own, child))];
  };
  return new Map(walk([], root));
}

export const nameOf = ({ path, id }: ChartState): string => path.join('.') || id;

/** Those of `ids` that have no states inside, in the order of the chart. */
export function leavesAmong(lineages: Lineages, ids: Set<string>): ChartState[] {
  return [...lineages.values()]
    .flatMap((lineage) => lineage.slice(-1))
    .filter(({ id, states }) => ids.has(id) && states.length === 0);
}
