import type { Point } from '@dagrejs/dagre';

/** A laid-out box, by its centre. */
export interface Node extends Point {
  width: number;
  height: number;
}

/**
 * Dagre aims each arrow at the centre of a box, straight through any taller box in the same row.
 * This keeps to its waypoints, but crosses every row upright, and turns only between the rows.
 */
export function route(from: Node, waypoints: Point[], to: Node, nodes: Node[]): Point[] {
  const sense = Math.sign(to.y - from.y);
  const reach = (y: number): number =>
    Math.max(0, ...nodes.filter((node) => node.y === y).map(({ height }) => height / 2));

  const port = (node: Node, toward: Point, side: number): Point[] => {
    // Arrows from different directions meet a box at different places.
    const aside = toward.x - node.x;
    const x = node.x + (0.45 * node.width * aside) / (Math.abs(aside) + node.width);
    return [...new Set([node.height / 2, reach(node.y)])].map((it) => ({
      x,
      y: node.y + side * it,
    }));
  };
  const across = ({ x, y }: Point): Point[] =>
    reach(y) === 0 ? [{ x, y }] : [-sense, sense].map((side) => ({ x, y: y + side * reach(y) }));

  return [
    ...port(from, waypoints[0] ?? to, sense),
    ...waypoints.flatMap(across),
    ...port(to, waypoints.at(-1) ?? from, -sense).reverse(),
  ];
}
