import { expect, test } from '@jest/globals';
import { allMachines, chartOf, statesIn } from '../../../services/charts/chart.js';
import { figuresOf } from '../../../services/charts/figures.js';
import { mermaidOf } from '../../../services/charts/mermaid.js';
import { statechartsPage } from '../../../services/charts/statecharts-page.js';
import { sampleMachine } from './sample-machine.js';

const charts = allMachines.map(chartOf);

test.each(charts)('the figures of $id show each state once, and every transition', (chart) => {
  const figures = figuresOf(chart);
  const arrows = figures.flatMap((figure) => figure.arrows);
  const undrawn = chart.transitions.filter(({ source, targets, label }) =>
    targets.some(
      (target) =>
        !arrows.some(
          ({ from, to, labels }) =>
            from.id === source &&
            statesIn(to).some(({ id }) => id === target) &&
            labels.some((each) => each.split(' → ')[0] === label),
        ),
    ),
  );

  expect([chart.id, ...figures.flatMap(({ shown }) => shown.map(({ id }) => id))].sort()).toEqual(
    statesIn(chart.root)
      .map(({ id }) => id)
      .sort(),
  );
  expect(undrawn).toEqual([]);
  expect(figures.filter(({ shown }) => shown.length === 0)).toEqual([]);
});

test("a folded state has a figure of its own, and Mermaid's punctuation is escaped", () => {
  const [overview, inner] = figuresOf(chartOf(sampleMachine)).map((figure) =>
    mermaidOf(figure)
      .split('\n')
      .map((line) => line.trim()),
  );

  expect(overview).toEqual(
    expect.arrayContaining([
      '[*] --> s_off',
      's_on: water, lamp',
      's_off --> s_broken: press [holds(a#58;b, 2)]',
      's_on --> s_broken: from lamp',
      's_broken --> [*]',
    ]),
  );
  expect(inner).toEqual(
    expect.arrayContaining([
      'any_s_on_water --> s_on_water_brewing: refill',
      's_on_lamp --> s_broken: [isEmpty]',
      'class s_broken,any_s_on_water beyond',
    ]),
  );
});

test('the page gives each state its description, and what no arrow shows', () => {
  const page = statechartsPage([chartOf(sampleMachine)]);

  expect(page).toContain('| `off` | Cold \\| idle. Handles in place: `press`. |');
  expect(page).toContain('| `water.brewing` | Invokes `brew`. |');
  expect(page).toContain('[`on`](#kettle--on)');
  expect(page).toContain('### kettle / on');
});
