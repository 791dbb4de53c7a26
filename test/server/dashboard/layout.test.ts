import { expect, test } from '@jest/globals';
import { lineagesOf } from '../../../server/dashboard/page/charts/chart-index.js';
import { layOut, type Box } from '../../../server/dashboard/page/charts/layout.js';
import { allMachines, chartOf, statesIn } from '../../../services/charts/chart.js';
import { sampleMachine } from '../../services/charts/sample-machine.js';

const charts = allMachines.map(chartOf);
const boxesIn = (box: Box): Box[] => [box, ...box.boxes.flatMap(boxesIn)];

type Rectangle = Pick<Box, 'x' | 'y' | 'width' | 'height'>;
/** By more than a pixel: an arrow does touch the boxes at its ends. */
const overlap = (a: Rectangle, b: Rectangle) =>
  a.x + 1 < b.x + b.width &&
  b.x + 1 < a.x + a.width &&
  a.y + 1 < b.y + b.height &&
  b.y + 1 < a.y + a.height;

test.each(charts)(
  '$id: every state and transition is drawn, and nothing crosses a box',
  (chart) => {
    const lineages = lineagesOf(chart);
    const boxes = boxesIn(layOut(chart.root, { ...chart, lineages, isOpen: () => true }));
    expect(new Set(boxes.map(({ state }) => state))).toEqual(new Set(statesIn(chart.root)));

    const holds = (outer: string, inner: string) =>
      lineages.get(inner)!.some(({ id }) => id === outer);
    const between = chart.transitions.filter(({ source, targets }) =>
      targets.some((target) => !holds(target, source)),
    );
    const drawn = boxes.flatMap(({ arrows }) => arrows.flatMap(({ transitions }) => transitions));
    expect(new Set(drawn)).toEqual(new Set(between));

    for (const parent of boxes) {
      // Each stretch of an arrow stays within the rectangle that its two ends span.
      const stretches = parent.arrows.flatMap(({ points }) =>
        points.slice(1).map(({ x, y }, index) => ({
          x: Math.min(x, points[index]!.x),
          y: Math.min(y, points[index]!.y),
          width: Math.abs(x - points[index]!.x),
          height: Math.abs(y - points[index]!.y),
        })),
      );
      const nodes = [...parent.boxes, ...(parent.anyState ? [parent.anyState] : [])];
      for (const box of nodes) {
        const others = [...nodes.filter((it) => it !== box), ...stretches];
        expect(others.filter((it) => overlap(it, box))).toEqual([]);
        const margins = [
          box.x,
          box.y,
          parent.width - box.x - box.width,
          parent.height - box.y - box.height,
        ];
        expect(Math.min(...margins)).toBeGreaterThan(0);
      }
    }
  },
);

test('a folded state hides its inside, and takes over its arrows', () => {
  const chart = chartOf(sampleMachine);
  const root = layOut(chart.root, {
    ...chart,
    lineages: lineagesOf(chart),
    isOpen: (it) => it === chart.root,
  });
  expect(boxesIn(root)).toHaveLength(1 + chart.root.states.length);
  const breaking = root.arrows.find(
    ({ transitions }) => transitions[0]!.source === 'kettle.on.lamp',
  );
  expect(breaking).toMatchObject({ isIndirect: true, label: { lines: ['[isEmpty]'] } });
});
