import type { ChartState } from './chart.js';
import type { Arrow, Figure } from './figures.js';

/** The prefix keeps a state from being taken for one of Mermaid's keywords. */
const idOf = ({ path }: ChartState): string => ['s', ...path].join('_').replace(/\W/g, '_');
const anyIn = (state: ChartState): string => `any_${idOf(state)}`;

const escaped = (text: string): string =>
  text.replace(/[#:;"<>&{}%`]/g, (character) => `#${character.charCodeAt(0)};`);

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
const declared = (name: string, id: string): string => `state "${escaped(name)}" as ${id}`;

function boxLines(state: ChartState, figure: Figure): string[] {
  if (figure.folded.includes(state)) return [declared(`${state.key} …`, idOf(state))];
  if (state.states.length === 0) return [declared(state.key, idOf(state))];
  const name = state.type === 'parallel' ? `${state.key} (parallel)` : state.key;
  return [`${declared(name, idOf(state))} {`, ...indented(contentLines(state, figure)), '}'];
}

function contentLines(parent: ChartState, figure: Figure): string[] {
  const leadsInward = figure.arrows.some(({ from, inward }) => inward && from === parent);
  return [
    ...parent.states.flatMap((state) => boxLines(state, figure)),
    ...(leadsInward ? [declared('any state', anyIn(parent))] : []),
    ...parent.states.filter(({ initial }) => initial).map((state) => `[*] --> ${idOf(state)}`),
    ...parent.states
      .filter(({ type }) => type === 'final')
      .map((state) => `${idOf(state)} --> [*]`),
  ];
}

function arrowLine({ from, to, inward, labels }: Arrow): string {
  return `${inward ? anyIn(from) : idOf(from)} --> ${idOf(to)}: ${labels.map(escaped).join('<br>')}`;
}

function classLines(name: string, style: string, ids: string[]): string[] {
  if (ids.length === 0) return [];
  return [`classDef ${name} ${style}`, `class ${[...new Set(ids)].join(',')} ${name}`];
}

export function mermaidOf(figure: Figure): string {
  const { focus, folded, outside, arrows } = figure;
  const anyStates = arrows.filter(({ inward }) => inward).map(({ from }) => anyIn(from));
  const lines = [
    ...contentLines(focus, figure),
    ...outside.map((state) => declared(state.path.join('.'), idOf(state))),
    ...arrows.map(arrowLine),
    ...classLines('folded', 'stroke-width:3px', folded.map(idOf)),
    ...classLines('beyond', 'fill:none,stroke-dasharray:4', [...outside.map(idOf), ...anyStates]),
  ];
  return ['stateDiagram-v2', ...indented(lines)].join('\n');
}
