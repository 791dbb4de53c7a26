import type { Chart } from './chart.js';
import { figuresOf } from './figures.js';
import { mermaidBlock, titleOf } from './statecharts-page.js';

const START = /<!-- diagram: (.+?) -->/g;
const END = '<!-- end of diagram -->';
const BLOCK = new RegExp(`${START.source}(?:(?!<!-- diagram: )[^])*?${END}`, 'g');

function diagramsOf(name: string, charts: Chart[]): string {
  const figures = charts
    .flatMap((chart) => figuresOf(chart).map((it) => ({ it, title: titleOf(chart, it.focus) })))
    .filter(({ title }) => title === name || title.startsWith(`${name} / `));
  if (figures.length === 0) throw new Error(`No diagram is called "${name}".`);
  return figures
    .flatMap(({ it, title }) => [
      ...(title === name ? [] : [`Inside \`${it.focus.path.join('.')}\`:`]),
      mermaidBlock(it),
    ])
    .join('\n\n');
}

/**
 * Fills each block from `<!-- diagram: NAME -->` to `<!-- end of diagram -->`. NAME is a heading of
 * docs/statecharts.md, such as `quota` or `quota / standing`. Its folded states follow it.
 */
export function withDiagrams(page: string, charts: Chart[]): string {
  if (page.match(START)?.length !== page.match(BLOCK)?.length) {
    throw new Error(`A diagram's block does not end with ${END}`);
  }
  return page.replace(BLOCK, (_, name: string) =>
    [`<!-- diagram: ${name} -->`, diagramsOf(name, charts), END].join('\n\n'),
  );
}
