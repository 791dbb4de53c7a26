import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Chart, ChartState } from '../../../../services/charts/chart.js';
import { Choice } from '../parts/panel.js';
import { leavesAmong, lineagesOf, nameOf } from './chart-index.js';
import { Drawing } from './drawing.js';
import type * as Layout from './layout.js';
import { StateDetails } from './state-details.js';

const DETAIL = ['Active branch', 'Every state'] as const;
/** A chart with more states than this opens on its active branch alone. */
const MANY_STATES = 14;
const ZOOM = { least: 0.15, legible: 0.7, most: 2, step: 1.25 };

interface ChartViewProps {
  chart: Chart;
  activeIds: string[];
  layOut: typeof Layout.layOut;
  showMachine: (id: string) => void;
}

const MANY_TRANSITIONS = 60;
const FEW_ARROWS = 3;

/** Without the ways back after a restart, and a crowd of arrows from any state. The panel has them. */
function mainTransitions({ root, transitions }: Chart): Chart['transitions'] {
  const fromAny = transitions.filter((it) => it.source === root.id && it.targets.length > 0);
  return transitions.filter(({ source, trigger, guard }) =>
    source === root.id
      ? fromAny.length <= FEW_ARROWS
      : !(source.endsWith('.restoring') && trigger === 'always' && guard !== null),
  );
}

export function ChartView({ chart, activeIds, layOut, showMachine }: ChartViewProps): JSX.Element {
  const lineages = useMemo(() => lineagesOf(chart), [chart]);
  const isLarge = lineages.size - 1 > MANY_STATES || chart.transitions.length > MANY_TRANSITIONS;
  const [detail, setDetail] = useState(DETAIL[isLarge ? 0 : 1]);
  const [byHand, setByHand] = useState<Record<string, boolean>>({});
  const [examined, examine] = useState<string | null>(null);
  const [zoom, setZoom] = useState(1);
  const canvas = useRef<HTMLDivElement>(null);

  const active = new Set(activeIds);
  const activeKey = activeIds.join(' ');
  const box = useMemo(() => {
    const isOpen = ({ id, path }: ChartState): boolean =>
      path.length === 0 || (byHand[id] ?? (detail === 'Every state' || active.has(id)));
    const transitions = detail === 'Every state' ? chart.transitions : mainTransitions(chart);
    return layOut(chart.root, { transitions, lineages, isOpen });
  }, [chart, detail, byHand, activeKey]);

  const zoomTo = (wanted: number): void =>
    setZoom(Math.min(Math.max(wanted, ZOOM.least), ZOOM.most));
  const fitting = (): number => {
    const { clientWidth = 0, clientHeight = 0 } = canvas.current ?? {};
    return Math.min(1, clientWidth / (box.width + 1), clientHeight / (box.height + 1));
  };
  useEffect(() => zoomTo(Math.max(fitting(), ZOOM.legible)), [detail]);

  // Scrolls the canvas alone: `scrollIntoView` would move the page too.
  useEffect(() => {
    const frame = canvas.current?.getBoundingClientRect();
    const lit = canvas.current?.querySelector('.active:not(.open)')?.getBoundingClientRect();
    if (!frame || !lit) return;
    canvas.current?.scrollBy(
      lit.x + lit.width / 2 - frame.x - frame.width / 2,
      lit.y + lit.height / 2 - frame.y - frame.height / 2,
    );
  }, [activeKey, detail, zoom]);

  const leaves = leavesAmong(lineages, active);
  const shown = lineages.get(examined ?? '')?.at(-1) ?? leaves[0] ?? chart.root;
  const setOpen = ({ id }: ChartState, isOpen: boolean): void =>
    setByHand({ ...byHand, [id]: isOpen });

  return (
    <>
      <div class="chart-bar">
        <p class="grow">
          <button class="link" onClick={() => examine(chart.root.id)}>
            {chart.id}
          </button>{' '}
          <span class="muted">{leaves.length > 0 ? 'is in' : 'has no running actor'}</span>{' '}
          {leaves.map((leaf) => (
            <code key={leaf.id}>{nameOf(leaf)}</code>
          ))}
        </p>
        <Choice
          label="Unfold"
          options={DETAIL}
          value={detail}
          onChange={(chosen) => {
            setDetail(chosen);
            setByHand({});
          }}
        />
        <div class="choice" role="group" aria-label="Zoom">
          <button aria-label="Zoom out" onClick={() => zoomTo(zoom / ZOOM.step)}>
            −
          </button>
          <button onClick={() => zoomTo(fitting())}>Fit</button>
          <button aria-label="Zoom in" onClick={() => zoomTo(zoom * ZOOM.step)}>
            +
          </button>
        </div>
      </div>
      <div class="chart">
        <div ref={canvas} class="canvas" tabIndex={0} role="group" aria-label="Chart">
          <Drawing box={box} zoom={zoom} scene={{ active, examined, examine, setOpen }} />
        </div>
        <StateDetails
          state={shown}
          isActive={active.has(shown.id)}
          chart={chart}
          lineages={lineages}
          showMachine={showMachine}
        />
      </div>
    </>
  );
}
