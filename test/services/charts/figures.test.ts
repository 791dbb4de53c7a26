import { expect, test } from '@jest/globals';
import { createMachine } from 'xstate';
import { allMachines, chartOf, statesIn } from '../../../services/charts/chart.js';
import { withDiagrams } from '../../../services/charts/diagram-blocks.js';
import { figuresOf } from '../../../services/charts/figures.js';
import { mergedLabels } from '../../../services/charts/labels.js';
import { mermaidOf } from '../../../services/charts/mermaid.js';
import { statechartsPage } from '../../../services/charts/statecharts-page.js';
import { sampleMachine } from './sample-machine.js';

const charts = allMachines.map(chartOf);
const kettle = chartOf(sampleMachine);

/** Too big to draw whole. Each of the 14 floors has a way out, by one of `exits` events. */
function tower(exits: number) {
  const floors = Array.from({ length: 14 }, (_, n) => [
    `f${n}`,
    { on: { [`exit${n % exits}`]: '#tower.out' } },
  ]);
  const states = { in: { initial: 'f0', states: Object.fromEntries(floors) }, out: {} };
  return chartOf(createMachine({ id: 'tower', initial: 'in', states }));
}

test.each(charts)('the figures of $id show each state once, and every transition', (chart) => {
  const figures = figuresOf(chart);
  const arrows = figures.flatMap((figure) => [...figure.arrows, ...figure.listed]);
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

test("a small machine is drawn whole, and Mermaid's punctuation is escaped", () => {
  const figures = figuresOf(kettle).map(mermaidOf);

  expect(figures).toHaveLength(1);
  expect(figures[0]!.split('\n').map((line) => line.trim())).toEqual(
    expect.arrayContaining([
      '[*] --> s_off',
      's_off --> s_broken: press [holds(a#58;b, 2)]',
      'any_s_on_water --> s_on_water_brewing: refill',
      's_on_lamp: invokes bulb',
      'any_s_on --> s_off: after 500 ms [not (isHot or isEmpty)] …',
      's_broken --> [*]',
    ]),
  );
});

test.each([
  [2, ['exit0', 'exit1']],
  [6, ['exit0', 'exit1', 'exit2', 'exit3', 'exit4', '…']],
])('an arrow out of a folded state names its %i events, or the first few', (exits, labels) => {
  const [overview, inner] = figuresOf(tower(exits));

  expect(overview!.arrows.map((arrow) => arrow.labels)).toEqual([labels]);
  expect(inner!.outside.map(({ key }) => key)).toEqual(['out']);
});

test('an arrow names each event once, with its guards together', () => {
  expect(mergedLabels(['e [a]', '[b]', 'e [else]', 'f', 'f', 'g done', 'g failed'])).toEqual([
    'e [a | else]',
    '[b]',
    'f',
    'g ended',
  ]);
});

test('the ways back after a restart are listed below the diagram, not drawn', () => {
  const restoring = { always: [{ guard: 'wasOn', target: 'on' }, 'off'] };
  const states = { restoring, off: { on: { press: 'on' } }, on: {} };
  const page = statechartsPage([chartOf(createMachine({ id: 'm', initial: 'restoring', states }))]);

  expect(page).toContain('[*] --> s_off');
  expect(page).not.toContain('s_restoring');
  expect(page).toContain('- After a restart, `restoring` leads back to one of `off`, `on`.');
});

const block = (name: string, body = '') =>
  `<!-- diagram: ${name} -->\n${body}<!-- end of diagram -->`;

test('a marked block gets the diagram that it names, and the prose around it stays', () => {
  const fill = (page: string) => withDiagrams(page, [kettle, tower(2)]);
  const page = fill(`Before\n${block('kettle', 'stale\n')}\nBetween\n${block('tower')}\nAfter`);

  expect(page).toMatch(/^Before\n.*s_off.*\nBetween\n.*s_out.*\nAfter$/s);
  expect(page).not.toContain('stale');
  expect(fill(page)).toBe(page);
  expect(fill(block('tower / in')).match(/```mermaid/g)).toHaveLength(1);
});

test('a block with an unknown name or no end is an error', () => {
  expect(() => withDiagrams(block('teapot'), [kettle])).toThrow('No diagram is called "teapot"');
  expect(() =>
    withDiagrams(`<!-- diagram: kettle -->\nProse\n${block('kettle')}`, [kettle]),
  ).toThrow('does not end');
});

test('the page gives each state its description, and what no arrow shows', () => {
  const page = statechartsPage([kettle, tower(2)]);

  expect(page).toContain('| `off` | Cold \\| idle. Handles in place: `press`. |');
  expect(page).toContain('| `on.water.brewing` | Invokes `brew`. |');
  expect(page).toContain(
    'Invokes [`bulb`](#bulb). Handles in place: `bulb changed` (raises `refill`).',
  );
  expect(page).toContain('to `off` on `after cooling`, `done`');
  expect(page).toContain('[`in`](#tower--in)');
  expect(page).toContain('### tower / in');
});
