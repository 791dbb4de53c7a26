import { statesIn, type Chart, type ChartState } from './chart.js';

/** A state with no more than this many inside it is drawn whole. */
const FITS_WHOLE = 10;
/** In a bigger one, a child with more than this many is folded, and gets a figure of its own. */
const FITS_INLINE = 3;
/** A label names up to this many of the states that it stands for, and otherwise counts them. */
const NAMED_SOURCES = 2;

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
  const isCrowded = inside(parent).length > FITS_WHOLE;
  return parent.states.flatMap((child) =>
    (isCrowded && inside(child).length > FITS_INLINE) || isTangled(child, moves)
      ? [child]
      : foldedIn(child, moves),
  );
}

function labelsOf(from: ChartState, to: ChartState, moves: Move[]): string[] {
  const own = moves
    .filter(({ source }) => source === from)
    .map(({ target, label }) =>
      target === to ? label : `${label} → ${target.path.slice(to.path.length).join('.')}`,
    );
  // What leaves a folded state from within is spelt out in that state's own figure.
  const inner = new Set(moves.map(({ source }) => source).filter((source) => source !== from));
  if (inner.size === 0) return own;
  const names = [...inner].map(({ key }) => key).join(', ');
  return [...own, `from ${inner.size > NAMED_SOURCES ? `${inner.size} states` : names}`];
}

function figureOf(chart: Chart, focus: ChartState): Figure {
  const within = inside(focus);
  const folded = foldedIn(focus, movesIn(chart));
  const boxOf = (state: ChartState): ChartState =>
    folded.find((box) => statesIn(box).includes(state)) ?? state;

  const moves = movesIn(chart).filter(({ source, target }) => {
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

  return {
    focus,
    folded,
    shown: within.filter((state) => boxOf(state) === state),
    outside: [...new Set(arrows.map(({ to }) => to))].filter((to) => !within.includes(to)),
    arrows,
  };
}

/** A machine's overview, then a figure for each state that was folded. */
export function figuresOf(chart: Chart, focus = chart.root): Figure[] {
  const figure = figureOf(chart, focus);
  return [figure, ...figure.folded.flatMap((state) => figuresOf(chart, state))];
}
