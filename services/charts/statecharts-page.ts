import type { Chart, ChartState } from './chart.js';
import { figuresOf, type Figure } from './figures.js';
import { mergedLabels } from './labels.js';
import { mermaidOf } from './mermaid.js';

const INTRODUCTION = `# The statecharts

\`npm run diagrams\` writes this page from the definitions in \`machines/\`, and a test fails when it
is stale. To watch them run, open the dashboard or [the inspector](inspector.md). The ids of these actors and states are
[not public](api.md#what-is-public), and the [glossary](glossary.md) explains the terms.

| In a diagram | Means |
| --- | --- |
| \`event [guard]\` | Taken on the event, if the guard holds. \`[else]\` follows the guards before it. |
| \`event [a \\| b]\` | Two branches of the event lead to the same state. |
| \`[guard]\`, \`always\` | Needs no event. |
| \`after name\` | A named delay. |
| \`name done\`, \`name failed\` | The actor that the state invokes has ended. \`name ended\` is either. |
| \`name changed\` | The invoked actor has a new snapshot (\`onSnapshot\`). |
| \`invokes name\` | The state runs a child machine. The table links to its diagram. |
| A heavy box | A state with a diagram of its own. It lists its children. |
| An arrow from a heavy box | May start at a state inside it. Its own diagram shows which. |
| \`from name\` | Taken from that state inside the box, with no event. |
| \`→ name\` | Enters it at this state. |
| \`…\` | The arrow has more events. They are listed below the diagram, with any arrows that would crowd it. |
| A dashed box | A state outside this diagram, or any state inside. |
`;

const code = (text: string): string => `\`${text}\``;
const codes = (texts: string[]): string => [...new Set(texts)].map(code).join(', ');
const row = (cells: string[]): string =>
  `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;

export const titleOf = (chart: Chart, { path }: ChartState): string =>
  [chart.id, ...path].join(' / ');
const linkTo = (text: string, title: string): string =>
  `[${text}](#${title.toLowerCase().replaceAll('/', '').replaceAll(' ', '-')})`;

/** What no arrow shows. */
function notesOn(chart: Chart, state: ChartState): string {
  const handled = chart.transitions
    .filter(({ source, targets }) => source === state.id && targets.length === 0)
    .map(
      ({ trigger, raises }) =>
        code(trigger) + (raises.length > 0 ? ` (raises ${codes(raises)})` : ''),
    );
  const machines = state.childMachines.map((id) => linkTo(code(id), id));
  const actors = state.invokes.filter((name) => !state.childMachines.includes(name)).map(code);
  return [
    state.description,
    state.type === 'parallel' && 'Its regions are all active at once.',
    state.invokes.length > 0 && `Invokes ${[...machines, ...actors].join(', ')}.`,
    handled.length > 0 && `Handles in place: ${[...new Set(handled)].join(', ')}.`,
  ]
    .filter(Boolean)
    .join(' ');
}

/** One line for each state whose arrows are not drawn. */
function listOf({ focus, listed }: Figure): string[] {
  return [...new Set(listed.map(({ from }) => from))].map((source) => {
    const arrows = listed.filter(({ from }) => from === source);
    const targets = codes(arrows.map(({ to }) => to.key));
    if (source.key === 'restoring')
      return `- After a restart, \`restoring\` leads back to one of ${targets}.`;
    const ways = arrows.map(
      ({ to, labels }) => `to ${code(to.key)} on ${codes(mergedLabels(labels))}`,
    );
    return `- Also from ${source === focus ? 'any state' : code(source.key)}: ${ways.join('; ')}.`;
  });
}

export const mermaidBlock = (figure: Figure): string =>
  ['```mermaid', mermaidOf(figure), '```', '', ...listOf(figure)].join('\n').trim();

function sectionOf(chart: Chart, figure: Figure): string {
  const { focus, shown, folded } = figure;
  const rows = shown.map((state) => {
    const name = code(state.path.slice(focus.path.length).join('.'));
    return folded.includes(state)
      ? [linkTo(name, titleOf(chart, state)), state.description]
      : [name, notesOn(chart, state)];
  });
  return [
    `${focus === chart.root ? '##' : '###'} ${titleOf(chart, focus)}`,
    notesOn(chart, focus),
    mermaidBlock(figure),
    [['State', 'Description'], ['---', '---'], ...rows].map(row).join('\n'),
  ].join('\n\n');
}

/** docs/statecharts.md, before it is formatted. */
export function statechartsPage(charts: Chart[]): string {
  const contents = charts.map(({ id, root }) => `- ${linkTo(id, id)}: ${root.description}`);
  const sections = charts.flatMap((chart) => figuresOf(chart).map((it) => sectionOf(chart, it)));
  return [INTRODUCTION, contents.join('\n'), ...sections].join('\n\n');
}
