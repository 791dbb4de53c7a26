import {
  Graph,
  layout,
  type EdgeLabel,
  type GraphLabel,
  type NodeLabel,
  type Point,
} from '@dagrejs/dagre';
import type { ChartState, ChartTransition } from '../../../../services/charts/chart.js';
import { mergedLabels } from '../../../../services/charts/labels.js';
import type { Lineages } from './chart-index.js';
import { route, type Node } from './route.js';

// Text is set in a monospaced font, so its width follows from its length.
const NAME_CHAR = 7.9;
const LABEL_CHAR = 6.7;
const LABEL_LINE = 13;
const LABEL_COLUMNS = 26;
/** An arrow shows up to this many labels, and counts the rest. */
const LABELS_SHOWN = 3;
const LEAF_HEIGHT = 32;
const TITLE_HEIGHT = 34;
const PADDING = 14;
/** The regions of a parallel state wrap into rows of this width. */
const ROW_WIDTH = 1000;
/** Room for the marks beside a name. */
const MARKS = 54;
/** The node that stands for every child of a state, as the start of that state's own arrows. */
const ANY_STATE = { id: '*', width: 84, height: 24 };

/** Every transition that leads from one box into a neighbouring one. */
export interface Arrow {
  transitions: ChartTransition[];
  /** It starts or ends at a state inside a box, and not at the box itself. */
  isIndirect: boolean;
  points: Point[];
  label: Point & { lines: string[] };
}

/** Positions count from the corner of the parent's box. */
export interface Box extends Point {
  state: ChartState;
  width: number;
  height: number;
  /** Empty for a folded state. */
  boxes: Box[];
  arrows: Arrow[];
  /** Where the arrows start that apply in any state inside. */
  anyState?: Point & { width: number; height: number };
}

export interface LayoutInput {
  transitions: ChartTransition[];
  lineages: Lineages;
  isOpen: (state: ChartState) => boolean;
}

interface Link extends Pick<Arrow, 'transitions' | 'isIndirect'> {
  from: string;
  to: string;
}

function linksAmong(parent: ChartState, { transitions, lineages }: LayoutInput): Link[] {
  const childHolding = (id: string): string | undefined => {
    const [ancestor, child] = lineages.get(id)?.slice(parent.path.length) ?? [];
    return ancestor === parent ? child?.id : undefined;
  };
  const links = new Map<string, Link>();
  for (const transition of transitions) {
    for (const target of transition.targets) {
      const isInward = transition.source === parent.id;
      const from = isInward ? ANY_STATE.id : childHolding(transition.source);
      const to = childHolding(target);
      if (from === undefined || to === undefined || from === to) continue;
      const link = links.get(`${from} ${to}`) ?? { from, to, transitions: [], isIndirect: true };
      link.transitions.push(transition);
      link.isIndirect &&= (!isInward && from !== transition.source) || to !== target;
      links.set(`${from} ${to}`, link);
    }
  }
  // Dagre ranks states along the first arrows it meets, so the order of definition reads downward.
  const ids = parent.states.map(({ id }) => id);
  return [...links.values()].sort((a, b) => ids.indexOf(a.to) - ids.indexOf(b.to));
}

function labelOf({ transitions }: Link): string[] {
  const labels = mergedLabels(transitions.map(({ label }) => label));
  const shown = labels.length > LABELS_SHOWN ? labels.slice(0, LABELS_SHOWN - 1) : labels;
  const others = labels.length - shown.length;
  return [...shown, ...(others > 0 ? [`+${others}`] : [])].flatMap((label, index, all) =>
    wrapped(index < all.length - 1 ? `${label},` : label),
  );
}

function wrapped(label: string): string[] {
  const lines: string[] = [];
  for (const word of label.split(' ')) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && joined.length <= LABEL_COLUMNS) lines.splice(-1, 1, joined);
    else lines.push(word);
  }
  return lines;
}

function inRows(parent: Box, regions: Box[]): Box {
  let [x, y, bottom, width] = [PADDING, TITLE_HEIGHT, TITLE_HEIGHT, parent.width];
  const boxes = regions.map((region) => {
    if (x > PADDING && x + region.width > ROW_WIDTH) [x, y] = [PADDING, bottom];
    const box = { ...region, x, y };
    x += region.width + PADDING;
    width = Math.max(width, x);
    bottom = Math.max(bottom, y + region.height + PADDING);
    return box;
  });
  return { ...parent, width, height: bottom, boxes };
}

/**
 * Lays out from the inside: each open state is a graph of its own, and one node in its parent's.
 * So no arrow enters a box, which is what keeps a deeply nested chart legible.
 */
export function layOut(state: ChartState, input: LayoutInput): Box {
  const nameWidth = state.key.length * NAME_CHAR + MARKS;
  const shut = { state, x: 0, y: 0, width: nameWidth, height: LEAF_HEIGHT, boxes: [], arrows: [] };
  if (state.states.length === 0 || !input.isOpen(state)) return shut;

  const graph = new Graph<GraphLabel, NodeLabel, EdgeLabel>();
  graph.setGraph({ nodesep: 18, edgesep: 12, ranksep: 44 });
  // The first node heads the layout.
  const children = state.states
    .toSorted((a, b) => Number(b.initial) - Number(a.initial))
    .map((child) => layOut(child, input));
  for (const { state, width, height } of children) graph.setNode(state.id, { width, height });
  const links = linksAmong(state, input).map((link) => ({ ...link, lines: labelOf(link) }));
  if (state.type === 'parallel' && links.length === 0) return inRows(shut, children);
  const hasAnyState = links.some(({ from }) => from === ANY_STATE.id);
  if (hasAnyState) graph.setNode(ANY_STATE.id, { ...ANY_STATE });
  for (const { from, to, lines } of links) {
    const width = Math.max(...lines.map(({ length }) => length)) * LABEL_CHAR;
    graph.setEdge(from, to, { width, height: lines.length * LABEL_LINE, labelpos: 'c' });
  }
  layout(graph, { useDynamic: false });

  const { width = 0, height = 0 } = graph.graph();
  const nodeOf = (id: string): Node => ({ x: 0, y: 0, ...graph.node(id) });
  const nodes = graph.nodes().map(nodeOf);
  const outerWidth = Math.max(width + 2 * PADDING, nameWidth);
  const placed = ({ x = 0, y = 0 }: Partial<Point>): Point => ({
    x: x + (outerWidth - width) / 2,
    y: y + TITLE_HEIGHT,
  });
  const cornerOf = (id: string): Point => {
    const { x, y, width, height } = nodeOf(id);
    return placed({ x: x - width / 2, y: y - height / 2 });
  };
  return {
    ...shut,
    ...(hasAnyState && { anyState: { ...ANY_STATE, ...cornerOf(ANY_STATE.id) } }),
    width: outerWidth,
    height: TITLE_HEIGHT + height + PADDING,
    boxes: children.map((box) => ({ ...box, ...cornerOf(box.state.id) })),
    arrows: links.map(({ from, to, lines, ...link }) => {
      const edge = graph.edge(from, to);
      return {
        ...link,
        points: route(nodeOf(from), edge.points?.slice(1, -1) ?? [], nodeOf(to), nodes).map(placed),
        label: { ...placed(edge), lines },
      };
    }),
  };
}
