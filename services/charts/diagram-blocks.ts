import type { Chart } from './chart.js';
import { figuresOf } from './figures.js';
import { mermaidBlock, titleOf } from './statecharts-page.js';

const START = /<!-- diagram: (.+?) -->/g;
const END = '<!-- end of diagram -->';
const BLOCK = new RegExp(`${START.source}(?:(?!<!-- diagram: )[^])*?${END}`, 'g');

function diagramOf(name: string, charts: Chart[]): string {
  const [figure] = charts.flatMap((chart) =>
    figuresOf(chart).filter(({ focus }) => titleOf(chart, focus) === name),
  );
  if (!figure) throw new Error(`No diagram is called "${name}".`);
  return mermaidBlock(figure);
}

/**
 * Fills each block from `<!-- diagram: NAME -->` to `<!-- end of diagram -->`. NAME is a heading of
 * docs/statecharts.md, such as `quota` or `quota / availability`.
 */
export function withDiagrams(page: string, charts: Chart[]): string {
  if (page.match(START)?.length !== page.match(BLOCK)?.length) {
    throw new Error(`A diagram's block does not end with ${END}`);
  }
  return page.replace(BLOCK, (_, name: string) =>
    [`<!-- diagram: ${name} -->`, diagramOf(name, charts), END].join('\n\n'),
  );
}
