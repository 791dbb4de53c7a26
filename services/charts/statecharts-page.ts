import type { Chart, ChartState } from './chart.js';
import { figuresOf, type Figure } from './figures.js';
import { mermaidOf } from './mermaid.js';

const INTRODUCTION = `# The statecharts

\`npm run diagrams\` writes this page from the definitions in \`machines/\`, and a test fails when it
is stale. To watch them run, open the dashboard or [the inspector](inspector.md).

| In a diagram | Means |
| --- | --- |
| \`event [guard]\` | Taken on the event, if the guard holds. \`[else]\` follows the guards before it. |
| \`[guard]\`, \`always\` | Needs no event. |
| \`after name\` | A named delay. |
| \`name done\`, \`name failed\` | The actor that the state invokes has ended. |
| A heavy box | A state with a diagram of its own. It lists its children. |
| \`from a, b\`, \`from 3 states\` | Taken from these states inside it. Its own diagram says when. |
| \`→ name\` | Enters it at this state. |
| A dashed box | A state outside this diagram, or any state inside. |
`;

const code = (text: string): string => `\`${text}\``;
const codes = (texts: string[]): string => [...new Set(texts)].map(code).join(', ');
const row = (cells: string[]): string =>
  `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;

const titleOf = (chart: Chart, { path }: ChartState): string => [chart.id, ...path].join(' / ');
const linkTo = (text: string, title: string): string =>
  `[${text}](#${title.toLowerCase().replaceAll('/', '').replaceAll(' ', '-')})`;

/** What no arrow shows. */
function notesOn(chart: Chart, state: ChartState): string {
  const handled = chart.transitions
    .filter(({ source, targets }) => source === state.id && targets.length === 0)
    .map(({ trigger }) => trigger);
  return [
    state.description,
    state.type === 'parallel' && 'Its regions are all active at once.',
    state.invokes.length > 0 && `Invokes ${codes(state.invokes)}.`,
    handled.length > 0 && `Handles in place: ${codes(handled)}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

function sectionOf(chart: Chart, figure: Figure): string {
  const { focus, shown, folded } = figure;
  const rows = shown.map((state) => {
    const name = code(state.path.slice(focus.path.length).join('.'));
    return folded.includes(state)
      ? [linkTo(name, titleOf(chart, state)), state.description ?? '']
      : [name, notesOn(chart, state)];
  });
  return [
    `${focus === chart.root ? '##' : '###'} ${titleOf(chart, focus)}`,
    notesOn(chart, focus),
    ['```mermaid', mermaidOf(figure), '```'].join('\n'),
    [['State', 'Description'], ['---', '---'], ...rows].map(row).join('\n'),
  ].join('\n\n');
}

/** docs/statecharts.md, before it is formatted. */
export function statechartsPage(charts: Chart[]): string {
  const contents = charts.map(({ id, root }) => `- ${linkTo(id, id)}: ${root.description}`);
  const sections = charts.flatMap((chart) => figuresOf(chart).map((it) => sectionOf(chart, it)));
  return [INTRODUCTION, contents.join('\n'), ...sections].join('\n\n');
}
