import { statesIn, type Chart, type ChartState } from './chart.js';

/** A machine with no more states than this is drawn whole. */
const FITS_WHOLE = 14;
/** In a bigger machine, a state with more than this many inside it is crowded. */
const CROWDED = 10;
/** In a crowded state, a child with more than this many is folded, and gets a figure of its own. */
const FITS_INLINE = 2;
/** More arrows than this from one box, or from any state, would bury the others. */
const FEW_ARROWS = 3;
/** An arrow names up to this many events. The rest are listed below the diagram. */
const NAMED_EVENTS = 5;

export interface Arrow {
  from: ChartState;
  to: ChartState;
  /** It is declared on `from` and leads to a state inside it, so it holds in any of those. */
  inward: boolean;
  labels: string[];
}

/** One diagram: the inside of one state. */
export interface Figure {
  focus: ChartState;
  /** Drawn as plain boxes. */
  folded: ChartState[];
  /** Every state that is drawn inside the focus, parents first. */
  shown: ChartState[];
  /** Targets beyond the focus. */
  outside: ChartState[];
  arrows: Arrow[];
  /** Written below the diagram: the ways back after a restart, and what would crowd it. */
  listed: Arrow[];
}

interface Move {
  source: ChartState;
  target: ChartState;
  label: string;
}

const inside = (state: ChartState): ChartState[] => statesIn(state).slice(1);

function movesIn(chart: Chart): Move[] {
  const states = statesIn(chart.root);
  return chart.transitions.flatMap(({ source: from, targets, label }) =>
    states
      .filter(({ id }) => id === from)
      .flatMap((source) =>
        states
          .filter(({ id }) => targets.includes(id))
          .map((target) => ({ source, target, label })),
      ),
  );
}

/** Mermaid tangles the arrows from an open box's edge when there are many, or others cross it. */
function isTangled(box: ChartState, moves: Move[]): boolean {
  const [all, inner] = [statesIn(box), inside(box)];
  const crosses = (one: ChartState, other: ChartState): boolean =>
    inner.includes(one) && !all.includes(other);
  const exits = moves.filter(({ source, target }) => source === box && !all.includes(target));
  const isCrossed = moves.some(
    ({ source, target }) => crosses(source, target) || crosses(target, source),
  );
  return inner.length > 0 && exits.length > (isCrossed ? 0 : 2);
}

function foldedIn(parent: ChartState, moves: Move[]): ChartState[] {
  const isCrowded = inside(parent).length > CROWDED;
  return parent.states.flatMap((child) =>
    (isCrowded && inside(child).length > FITS_INLINE) || isTangled(child, moves)
      ? [child]
      : foldedIn(child, moves),
  );
}

/** Even in a small machine, Mermaid cannot draw a box with many arrows, or one from its own child. */
function busyIn(parent: ChartState, moves: Move[]): ChartState[] {
  return parent.states.flatMap((box) => {
    const own = moves.filter(({ source }) => source === box);
    const isReentered = moves.some((it) => it.target === box && box.states.includes(it.source));
    const isBusy = box.states.length > 0 && (own.length > FEW_ARROWS + 1 || isReentered);
    return isBusy ? [box] : busyIn(box, moves);
  });
}

function labelsOf(from: ChartState, to: ChartState, moves: Move[]): string[] {
  const own = moves
    .filter(({ source }) => source === from)
    .map(({ target, label }) =>
      target === to ? label : `${label} → ${target.path.slice(to.path.length).join('.')}`,
    );
  const inner = moves
    .filter(({ source }) => source !== from)
    .map(({ source, label }) =>
      ['always', '[else]'].includes(label) ? `from ${source.key}` : label,
    );
  return [...new Set([...inner, ...own])];
}

/** Delays and named events say more than a guard alone, or the end of an actor. */
function rankOf(label: string): number {
  return label.startsWith('after ') ? 0 : /^\w+\.\w/.test(label) ? 1 : 2;
}

/** A first state that only chooses where to go on after a restart. */
function isRestoring({ id, key, initial }: ChartState, { transitions }: Chart): boolean {
  const own = transitions.filter(({ source }) => source === id);
  return key === 'restoring' && initial && own.every(({ trigger }) => trigger === 'always');
}

function figureOf(chart: Chart, focus: ChartState): Figure {
  const within = inside(focus);
  const all = movesIn(chart);
  const folded =
    inside(chart.root).length <= FITS_WHOLE ? busyIn(focus, all) : foldedIn(focus, all);
  const boxOf = (state: ChartState): ChartState =>
    folded.find((box) => statesIn(box).includes(state)) ?? state;

  const moves = all.filter(({ source, target }) => {
    if (source === focus) return within.includes(target);
    if (!within.includes(source)) return false;
    const staysInBox = folded.includes(boxOf(source)) && boxOf(source) === boxOf(target);
    return !staysInBox || (source === target && folded.includes(source));
  });

  const arrows: Arrow[] = [];
  for (const move of moves) {
    const [from, to] = [boxOf(move.source), boxOf(move.target)];
    if (arrows.some((arrow) => arrow.from === from && arrow.to === to)) continue;
    const alike = moves.filter((it) => boxOf(it.source) === from && boxOf(it.target) === to);
    arrows.push({ from, to, inward: inside(from).includes(to), labels: labelsOf(from, to, alike) });
  }

  // Mermaid ranks states along the first arrows it meets, so the order of definition reads downward.
  const order = statesIn(chart.root);
  arrows.sort(
    (a, b) =>
      order.indexOf(a.from) - order.indexOf(b.from) || order.indexOf(a.to) - order.indexOf(b.to),
  );

  const fromAny = arrows.filter(({ from }) => from === focus).length;
  const isListed = ({ from, to, labels }: Arrow): boolean =>
    isRestoring(from, chart) ||
    (from === focus && fromAny > FEW_ARROWS) ||
    (from === to && labels.length > 1);
  const kept = arrows.filter((arrow) => !isListed(arrow));
  const drawn = kept.map((arrow) => {
    // Mermaid overlaps the labels of opposite arrows, so each shows only one.
    const room = kept.some((it) => it.from === arrow.to && it.to === arrow.from) ? 1 : NAMED_EVENTS;
    if (arrow.labels.length <= room) return { arrow, rest: [] };
    const labels = arrow.labels.toSorted((a, b) => rankOf(a) - rankOf(b));
    const rest = [{ ...arrow, labels: labels.slice(room) }];
    return { arrow: { ...arrow, labels: [...labels.slice(0, room), '…'] }, rest };
  });
  return {
    focus,
    folded,
    shown: within.filter((state) => boxOf(state) === state),
    outside: [...new Set(kept.map(({ to }) => to))].filter((to) => !within.includes(to)),
    arrows: drawn.map(({ arrow }) => arrow),
    listed: [...arrows.filter(isListed), ...drawn.flatMap(({ rest }) => rest)],
  };
}

/** A machine's overview, then a figure for each state that was folded. */
export function figuresOf(chart: Chart, focus = chart.root): Figure[] {
  const figure = figureOf(chart, focus);
  return [figure, ...figure.folded.flatMap((state) => figuresOf(chart, state))];
}
