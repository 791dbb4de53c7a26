import { statesIn, type Chart, type ChartState, type ChartTransition } from './chart.js';

/** A state with no more than this many inside it is drawn whole. */
const FITS_WHOLE = 10;
/** In a bigger one, a child with more than this many is folded, and gets a figure of its own. */
const FITS_INLINE = 3;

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

const inside = (state: ChartState): ChartState[] => statesIn(state).slice(1);

function labelsOf(
  from: ChartState,
  to: ChartState,
  moves: { source: ChartState; target: ChartState; transition: ChartTransition }[],
): string[] {
  const own = moves
    .filter(({ source }) => source === from)
    .map(({ target, transition: { label } }) =>
      target === to ? label : `${label} → ${target.path.slice(to.path.length).join('.')}`,
    );
  // What leaves a folded state from within is spelt out in that state's own figure.
  const inner = moves.filter(({ source }) => source !== from).map(({ source }) => source.key);
  return inner.length > 0 ? [...own, `from ${[...new Set(inner)].join(', ')}`] : own;
}

function figureOf(chart: Chart, focus: ChartState): Figure {
  const within = inside(focus);
  const folded =
    within.length <= FITS_WHOLE
      ? []
      : focus.states.filter((child) => inside(child).length > FITS_INLINE);
  const boxOf = (state: ChartState): ChartState =>
    folded.find((box) => statesIn(box).includes(state)) ?? state;

  const moves = statesIn(focus)
    .flatMap((source) =>
      chart.transitions
        .filter((transition) => transition.source === source.id)
        .flatMap((transition) =>
          statesIn(chart.root)
            .filter(({ id }) => transition.targets.includes(id))
            .map((target) => ({ source, target, transition })),
        ),
    )
    .filter(({ source, target }) => {
      if (source === focus) return within.includes(target);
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
