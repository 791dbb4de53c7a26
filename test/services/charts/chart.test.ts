import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from '@jest/globals';
import { allMachines, chartOf, machinesUnder, statesIn } from '../../../services/charts/chart.js';
import { sampleMachine } from './sample-machine.js';

const chart = chartOf(sampleMachine);

test('describes nested and parallel states', () => {
  const states = statesIn(chart.root).map((it) => [it.id, it.type, it.initial, ...it.invokes]);

  expect(states).toEqual([
    ['kettle', 'compound', false],
    ['kettle.off', 'atomic', true],
    ['kettle.on', 'parallel', false],
    ['kettle.on.water', 'compound', false],
    ['kettle.on.water.brewing', 'atomic', true, 'brew'],
    ['kettle.on.water.ready', 'final', false],
    ['kettle.on.lamp', 'atomic', false, 'bulb'],
    ['kettle.broken', 'final', false],
  ]);
  expect(chart.root.description).toBe('Makes tea.');
});

test('labels every kind of trigger and guard', () => {
  expect(chart.transitions.map(({ label, targets }) => [label, ...targets])).toEqual([
    ['press [not isEmpty and (isHot or in #kettle.off)]', 'kettle.on'],
    ['press [holds(a:b, 2)]', 'kettle.broken'],
    ['press [holds]'],
    ['press [else]', 'kettle.off'],
    ['done', 'kettle.off'],
    ['after 500 ms [not (isHot or isEmpty)]', 'kettle.off'],
    ['after cooling', 'kettle.off'],
    ['refill', 'kettle.on.water.brewing'],
    ['brew done', 'kettle.on.water.ready'],
    ['brew failed', 'kettle.on.water.brewing'],
    ['[isEmpty]', 'kettle.broken'],
    ['bulb changed'],
  ]);
});

test('finds child machines through the actors of their parent', () => {
  expect(machinesUnder(sampleMachine).map(({ id }) => id)).toEqual(['kettle', 'bulb']);
});

test('every machine and state has a description', () => {
  const states = allMachines.flatMap((machine) => statesIn(chartOf(machine).root));

  expect(states.filter(({ description }) => !description.trim()).map(({ id }) => id)).toEqual([]);
});

test('lists every machine in machines/', () => {
  const names = readdirSync(join(import.meta.dirname, '../../../machines'), {
    recursive: true,
    encoding: 'utf8',
  })
    .filter((file) => file.endsWith('-machine.ts'))
    .map((file) => basename(file, '-machine.ts').replace(/-(.)/g, (_, it) => it.toUpperCase()));

  expect(allMachines.map(({ id }) => id).sort()).toEqual(names.sort());
});

test('every chart survives JSON, and no label shows the insides of XState', () => {
  const charts = allMachines.map(chartOf);
  const labels = charts.flatMap(({ transitions }) => transitions.map(({ label }) => label));

  expect(JSON.parse(JSON.stringify(charts))).toEqual(charts);
  expect(labels.filter((label) => /xstate\.|undefined|\[guard\]/.test(label))).toEqual([]);
});
