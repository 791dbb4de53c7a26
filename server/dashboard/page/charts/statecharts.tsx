import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Chart } from '../../../../services/charts/chart.js';
import type { RunningActor } from '../../dashboard-schemas.js';
import { useDaemon, useReading } from '../live/daemon.js';
import { Panel, Private } from '../parts/panel.js';
import { ChartView } from './chart-view.js';

/** Most state changes send nothing on the event stream, so the view polls. */
const POLL_MS = 500;

/** Every running actor, and each machine that has none, so that its chart can still be read. */
function choicesOf(charts: Chart[], actors: RunningActor[]): RunningActor[] {
  return charts.flatMap(({ id: machine }) => {
    const running = actors.filter((actor) => actor.machine === machine);
    return running.length > 0 ? running : [{ id: machine, machine, active: [] }];
  });
}

const titleOf = ({ id, machine }: RunningActor): string =>
  id.startsWith(machine) || id.includes('/') ? id : `${machine}:${id}`;

export function Statecharts(): JSX.Element {
  const startedAt = useDaemon().connection.status?.startedAt;
  // Read once for each run of the daemon, and again after a failure.
  const cache = useMemo<{ charts?: Chart[] }>(() => ({}), [startedAt]);
  const reading = useReading(
    async (client) => ({
      layOut: (await import('./layout.js')).layOut,
      charts: (cache.charts ??= await client.charts()),
      actors: await client.actors(),
    }),
    { everyMs: POLL_MS, key: cache },
  );
  const [picked, pick] = useState({ id: 'switcher', machine: 'switcher' });

  const choices = reading.value ? choicesOf(reading.value.charts, reading.value.actors) : [];
  // When an actor ends, as a task does, the view stays with its machine.
  const kin = choices.filter(({ machine }) => machine === picked.machine);
  const actor = kin.find(({ id }) => id === picked.id) ?? kin[0];
  const showMachine = (machine: string): void => {
    const child = choices.find((it) => it.machine === machine && it.id.startsWith(`${actor?.id}/`));
    pick(child ?? { id: machine, machine });
  };

  return (
    <Panel
      title="Statecharts"
      note="the program itself, as it runs"
      tools={
        actor && (
          <select
            aria-label="Actor"
            value={titleOf(actor)}
            onChange={({ currentTarget }) => pick(choices[currentTarget.selectedIndex] ?? picked)}
          >
            {choices.map(titleOf).map((title) => (
              <option key={title} value={title}>
                {title}
              </option>
            ))}
          </select>
        )
      }
    >
      <Private reading={reading} what="the running statecharts">
        {({ charts, layOut }) => {
          const chart = charts.find(({ id }) => id === actor?.machine);
          return (
            chart &&
            actor && (
              <ChartView
                key={chart.id}
                chart={chart}
                activeIds={actor.active}
                layOut={layOut}
                showMachine={showMachine}
              />
            )
          );
        }}
      </Private>
    </Panel>
  );
}
