import type { Point } from '@dagrejs/dagre';
import type { JSX } from 'preact';
import type { ChartState } from '../../../../services/charts/chart.js';
import { nameOf } from './chart-index.js';
import type { Arrow, Box } from './layout.js';

export interface Scene {
  active: Set<string>;
  /** The id of the state whose details show. */
  examined: string | null;
  examine: (id: string) => void;
  setOpen: (state: ChartState, isOpen: boolean) => void;
}

const classes = (named: Record<string, boolean>): string =>
  Object.keys(named)
    .filter((name) => named[name])
    .join(' ');

/** Upright at every point, and so also where it meets a box. */
function pathThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const last = points[index - 1];
      if (!last) return `M${x},${y}`;
      const middle = (last.y + y) / 2;
      return `C${last.x},${middle} ${x},${middle} ${x},${y}`;
    })
    .join('');
}

function ArrowShape({ arrow, scene }: { arrow: Arrow; scene: Scene }): JSX.Element {
  const { transitions, isIndirect, points, label } = arrow;
  const examined = transitions.some(({ source }) => source === scene.examined);
  return (
    <g class={classes({ arrow: true, indirect: isIndirect, examined })} aria-hidden="true">
      <title>{transitions.map(({ label }) => label).join('\n')}</title>
      <path d={pathThrough(points)} marker-end="url(#arrowhead)" />
      <text y={label.y}>
        {label.lines.map((line, index) => (
          <tspan
            key={index}
            x={label.x}
            dy={`${index === 0 ? 0.9 - 0.6 * label.lines.length : 1.2}em`}
          >
            {line}
          </tspan>
        ))}
      </text>
    </g>
  );
}

function StateShape({
  box,
  scene,
  isRegion,
}: {
  box: Box;
  scene: Scene;
  isRegion: boolean;
}): JSX.Element {
  const { state, x, y, width, height } = box;
  const isParent = state.states.length > 0;
  const open = box.boxes.length > 0;
  const active = scene.active.has(state.id);
  const examine = (): void => scene.examine(state.id);
  const press = (): void => {
    examine();
    if (isParent) scene.setOpen(state, !open);
  };
  return (
    <g transform={`translate(${x},${y})`}>
      <g
        class={classes({
          state: true,
          open,
          active,
          region: isRegion,
          examined: scene.examined === state.id,
        })}
        role="button"
        tabindex={0}
        aria-label={nameOf(state)}
        aria-current={active}
        aria-expanded={isParent ? open : undefined}
        aria-description={state.description}
        onMouseEnter={examine}
        onFocus={examine}
        onClick={press}
        onKeyDown={(event) => {
          if (event.key !== 'Enter' && event.key !== ' ') return;
          event.preventDefault();
          press();
        }}
      >
        <rect class="body" width={width} height={height} rx={8} />
        {open && <rect class="handle" width={width} height={30} />}
        {state.type === 'final' && (
          <rect class="ring" x={3} y={3} width={width - 6} height={height - 6} rx={5} />
        )}
        {state.initial && <circle cx={14} cy={16} r={3.5} />}
        <text x={27} y={20.5}>
          {state.key}
        </text>
        {isParent && (
          <text class="fold" x={width - 19} y={20.5}>
            {open ? '−' : '+'}
          </text>
        )}
      </g>
      <Inside box={box} scene={scene} />
    </g>
  );
}

function Inside({ box, scene }: { box: Box; scene: Scene }): JSX.Element {
  return (
    <>
      {box.arrows.map((arrow, index) => (
        <ArrowShape key={index} arrow={arrow} scene={scene} />
      ))}
      {box.anyState && (
        <g
          class="any-state"
          transform={`translate(${box.anyState.x},${box.anyState.y})`}
          aria-hidden="true"
        >
          <rect width={box.anyState.width} height={box.anyState.height} rx={12} />
          <text x={box.anyState.width / 2} y={16}>
            any state
          </text>
        </g>
      )}
      {box.boxes.map((child) => (
        <StateShape
          key={child.state.id}
          box={child}
          scene={scene}
          isRegion={box.state.type === 'parallel'}
        />
      ))}
    </>
  );
}

export function Drawing({
  box,
  zoom,
  scene,
}: {
  box: Box;
  zoom: number;
  scene: Scene;
}): JSX.Element {
  const { width, height, state } = box;
  return (
    <svg
      width={width * zoom}
      height={height * zoom}
      viewBox={`0 0 ${width} ${height}`}
      role="group"
      aria-label={`The ${state.id} statechart`}
    >
      <marker
        id="arrowhead"
        viewBox="0 0 8 8"
        refX={8}
        refY={4}
        markerWidth={8}
        markerHeight={8}
        markerUnits="userSpaceOnUse"
        orient="auto"
      >
        <path d="M0,0.5L8,4L0,7.5z" />
      </marker>
      <Inside box={box} scene={scene} />
    </svg>
  );
}
