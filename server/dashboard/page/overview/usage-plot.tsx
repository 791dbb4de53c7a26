import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { colourOf, percent, type Columns } from './usage-series.js';

const HEIGHT = 190;
const FONT = 'system-ui, sans-serif';

interface Mark {
  at: number;
  label: string;
}

interface PlotProps {
  names: string[];
  columns: Columns;
  marks: Mark[];
  description: string;
}

/** A canvas knows no CSS, so it asks for each colour as it draws. */
const colour = (variable: string) => (): string =>
  getComputedStyle(document.documentElement).getPropertyValue(variable);

function drawMarks(plot: uPlot, marks: Mark[]): void {
  const { ctx, bbox } = plot;
  const scale = uPlot.pxRatio;
  ctx.save();
  ctx.strokeStyle = ctx.fillStyle = colour('--muted')();
  ctx.lineWidth = scale;
  ctx.setLineDash([4 * scale, 3 * scale]);
  ctx.font = `${11 * scale}px ${FONT}`;
  ctx.textAlign = 'right';
  ctx.textBaseline = 'bottom';
  // Newest first: where labels would collide, it keeps its own.
  let freeUntil = Infinity;
  for (const { at, label } of marks.toReversed()) {
    const x = Math.round(plot.valToPos(at, 'x', true));
    ctx.beginPath();
    ctx.moveTo(x, bbox.top - 18 * scale);
    ctx.lineTo(x, bbox.top + bbox.height);
    ctx.stroke();
    if (x > freeUntil) continue;
    ctx.fillText(label, x - 4 * scale, bbox.top - 6 * scale);
    freeUntil = x - ctx.measureText(label).width - 10 * scale;
  }
  ctx.restore();
}

function tickLabels(
  _plot: uPlot,
  ticks: number[],
  _axis: number,
  _space: number,
  stepMs: number,
): string[] {
  const format: Intl.DateTimeFormatOptions =
    stepMs >= 12 * 3_600_000
      ? { weekday: 'short', hour: 'numeric' }
      : { hour: 'numeric', minute: '2-digit', ...(stepMs < 60_000 && { second: '2-digit' }) };
  return ticks.map((at) => new Date(at).toLocaleString([], format));
}

function optionsFor(names: string[], marks: () => Mark[]): Omit<uPlot.Options, 'width'> {
  const axis = { stroke: colour('--muted'), font: `11px ${FONT}`, ticks: { show: false } };
  return {
    height: HEIGHT,
    ms: 1,
    padding: [24, 28, 0, 0],
    cursor: { y: false, drag: { x: false, y: false } },
    legend: { show: false },
    scales: { y: { range: [0, 1] } },
    axes: [
      { ...axis, size: 32, gap: 10, space: 95, values: tickLabels, grid: { show: false } },
      {
        ...axis,
        size: 44,
        splits: [0, 0.25, 0.5, 0.75, 1],
        values: (_, ticks) => ticks.map(percent),
        grid: { stroke: colour('--line'), width: 1 },
      },
    ],
    series: [
      {},
      ...names.map((label, index) => ({
        label,
        stroke: colour(colourOf(index)),
        width: 2,
        paths: uPlot.paths.stepped?.({ align: 1 }),
        points: { show: false },
      })),
    ],
    hooks: { draw: [(plot) => drawMarks(plot, marks())] },
  };
}

export function UsagePlot({ names, columns, marks, description }: PlotProps): JSX.Element {
  const frame = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const latestMarks = useRef(marks);
  latestMarks.current = marks;
  const [pointedAt, point] = useState<number | null>(null);

  useLayoutEffect(() => {
    const element = frame.current;
    if (!element) return;
    const options = optionsFor(names, () => latestMarks.current);
    const hooks = {
      ...options.hooks,
      setCursor: [({ cursor }: uPlot) => point(cursor.idx ?? null)],
    };
    const drawn = new uPlot({ ...options, hooks, width: element.clientWidth }, columns, element);
    plot.current = drawn;

    const sizes = new ResizeObserver(() =>
      drawn.setSize({ width: element.clientWidth, height: HEIGHT }),
    );
    sizes.observe(element);
    const scheme = matchMedia('(prefers-color-scheme: dark)');
    scheme.onchange = () => drawn.redraw();
    return () => {
      scheme.onchange = null;
      sizes.disconnect();
      drawn.destroy();
    };
  }, [names.join('\n')]);
  useEffect(() => plot.current?.setData(columns), [columns]);

  const [times, ...series] = columns;
  const pointedTime = pointedAt === null ? undefined : times[pointedAt];
  return (
    <>
      <div ref={frame} class="plot" role="img" aria-label={description} />
      <p class="legend muted">
        {names.map((name, index) => {
          const value = series[index]?.at(pointedAt ?? -1) ?? null;
          return (
            <span key={name}>
              <span class="swatch" style={{ background: `var(${colourOf(index)})` }} />
              {name} <b>{value === null ? '–' : percent(value)}</b>
            </span>
          );
        })}
        {marks.length > 0 && (
          <span>
            <span class="swatch mark" />
            swap
          </span>
        )}
        {pointedTime !== undefined && <span>at {new Date(pointedTime).toLocaleTimeString()}</span>}
      </p>
    </>
  );
}
