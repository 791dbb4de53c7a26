import type { ChartState } from './chart.js';
import type { Arrow, Figure } from './figures.js';

/** At the default spacing the labels of opposite arrows overlap. */
const ROOMY = '---\nconfig:\n  state:\n    rankSpacing: 120\n---';

/** The prefix keeps a state from being taken for one of Mermaid's keywords. */
const idOf = ({ path }: ChartState): string => ['s', ...path].join('_').replace(/\W/g, '_');
const anyIn = (state: ChartState): string => `any_${idOf(state)}`;

const escaped = (text: string): string =>
  text.replace(/[#:;"<>&{}%`]/g, (character) => `#${character.charCodeAt(0)};`);

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
const declared = (name: string, id: string): string => `state "${escaped(name)}" as ${id}`;

function boxLines(state: ChartState, figure: Figure): string[] {
  if (figure.folded.includes(state)) {
    const children = state.states.map(({ key }) => key).join(', ');
    return [declared(state.key, idOf(state)), `${idOf(state)}: ${escaped(children)}`];
  }
  if (state.states.length === 0) {
    const invoked = state.childMachines.map((id) => `${idOf(state)}: invokes ${escaped(id)}`);
    return [declared(state.key, idOf(state)), ...invoked];
  }
  const notes = [
    ...(state.type === 'parallel' ? ['parallel'] : []),
    ...(state.childMachines.length > 0 ? [`invokes ${state.childMachines.join(', ')}`] : []),
  ];
  const name = notes.length > 0 ? `${state.key} (${notes.join(', ')})` : state.key;
  return [`${declared(name, idOf(state))} {`, ...indented(contentLines(state, figure)), '}'];
}

function contentLines(parent: ChartState, figure: Figure): string[] {
  const leadsInward = figure.arrows.some(({ from, inward }) => inward && from === parent);
  // Regions that no arrow leaves are stacked down the page, each read from left to right.
  const isStacked = figure.focus.type === 'parallel' && figure.outside.length === 0;
  return [
    ...(isStacked ? ['direction LR'] : []),
    ...parent.states.flatMap((state) => boxLines(state, figure)),
    ...(leadsInward ? [declared('any state', anyIn(parent))] : []),
    ...parent.states.filter(({ initial }) => initial).map((state) => `[*] --> ${idOf(state)}`),
    ...parent.states
      .filter(({ type }) => type === 'final')
      .map((state) => `${idOf(state)} --> [*]`),
  ];
}

function arrowLine({ from, to, inward, labels }: Arrow): string {
  return `${inward ? anyIn(from) : idOf(from)} --> ${idOf(to)}: ${labels.map(escaped).join(',<br>')}`;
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
  const hasOpposites = arrows.some((one) =>
    arrows.some((other) => one !== other && one.from === other.to && one.to === other.from),
  );
  return [...(hasOpposites ? [ROOMY] : []), 'stateDiagram-v2', ...indented(lines)].join('\n');
}
