import { statesIn, type ChartState } from './chart.js';
import type { Arrow, Figure } from './figures.js';
import { mergedLabels } from './labels.js';

/** At the default spacing the labels of opposite arrows overlap. */
const ROOMY = '---\nconfig:\n  state:\n    rankSpacing: 150\n    nodeSpacing: 70\n---';

/** The prefix keeps a state from being taken for one of Mermaid's keywords. */
const idOf = ({ path }: ChartState): string => ['s', ...path].join('_').replace(/\W/g, '_');
const anyIn = (state: ChartState): string => `any_${idOf(state)}`;

const escaped = (text: string): string =>
  text.replace(/[#:;"<>&{}%`]/g, (character) => `#${character.charCodeAt(0)};`);

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
const declared = (name: string, id: string): string => `state "${escaped(name)}" as ${id}`;

/**
 * Mermaid misplaces the arrows at the edge of an open box if other arrows cross that edge. So they
 * are drawn from `any state` inside it, and to its initial state, which means the same.
 */
function isCrossed(box: ChartState, { arrows }: Figure): boolean {
  const all = statesIn(box);
  const crosses = (one: ChartState, other: ChartState): boolean =>
    one !== box && all.includes(one) && !all.includes(other);
  return arrows.some(({ from, to }) => crosses(from, to) || crosses(to, from));
}

const startsInside = ({ from, inward }: Arrow, figure: Figure): boolean =>
  inward || isCrossed(from, figure);

function endOf(state: ChartState, figure: Figure): ChartState {
  const first = state.states.find(({ initial }) => initial);
  return first && figure.shown.includes(first) && isCrossed(state, figure)
    ? endOf(first, figure)
    : state;
}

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
  const hasAnyState = figure.arrows.some((it) => it.from === parent && startsInside(it, figure));
  // Regions that no arrow leaves are stacked down the page, each read from left to right.
  const isStacked = figure.focus.type === 'parallel' && figure.outside.length === 0;
  // A first state whose arrows are all listed is left out, and the next one stands for it.
  const isLeftOut = (state: ChartState): boolean =>
    state.initial &&
    figure.listed.some(({ from }) => from === state) &&
    !figure.arrows.some(({ from, to }) => from === state || to === state);
  const states = parent.states.filter((state) => !isLeftOut(state));
  const hasStart = parent.states.some(({ initial }) => initial);
  const first = states.find(({ initial }) => initial) ?? states[0];
  return [
    ...(isStacked ? ['direction LR'] : []),
    ...states.flatMap((state) => boxLines(state, figure)),
    ...(hasAnyState ? [declared('any state', anyIn(parent))] : []),
    ...(hasStart && first ? [`[*] --> ${idOf(endOf(first, figure))}`] : []),
    ...parent.states
      .filter(({ type }) => type === 'final')
      .map((state) => `${idOf(state)} --> [*]`),
  ];
}

function arrowLine(arrow: Arrow, figure: Figure): string {
  const from = startsInside(arrow, figure) ? anyIn(arrow.from) : idOf(arrow.from);
  const label = mergedLabels(arrow.labels).map(escaped).join(',<br>').replace(',<br>…', ' …');
  return `${from} --> ${idOf(endOf(arrow.to, figure))}: ${label}`;
}

function classLines(name: string, style: string, ids: string[]): string[] {
  if (ids.length === 0) return [];
  return [`classDef ${name} ${style}`, `class ${[...new Set(ids)].join(',')} ${name}`];
}

export function mermaidOf(figure: Figure): string {
  const { focus, folded, outside, arrows } = figure;
  const anyStates = arrows.filter((it) => startsInside(it, figure)).map(({ from }) => anyIn(from));
  const lines = [
    ...contentLines(focus, figure),
    ...outside.map((state) => declared(state.path.join('.'), idOf(state))),
    ...arrows.map((arrow) => arrowLine(arrow, figure)),
    ...classLines('folded', 'stroke-width:3px', folded.map(idOf)),
    ...classLines('beyond', 'fill:none,stroke-dasharray:4', [...outside.map(idOf), ...anyStates]),
  ];
  const hasOpposites = arrows.some((one) =>
    arrows.some((other) => one !== other && one.from === other.to && one.to === other.from),
  );
  return [...(hasOpposites ? [ROOMY] : []), 'stateDiagram-v2', ...indented(lines)].join('\n');
}
