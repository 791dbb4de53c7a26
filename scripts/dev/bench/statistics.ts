export type Unit = 'ms' | 'MiB' | '%' | '/s' | 'processes';

/** A bound on the product's median, or on its ratio to the baseline's. */
export interface Target {
  of: 'value' | 'ratio';
  is: '<' | '≤' | '≥';
  bound: number;
}

export interface Figure {
  what: string;
  unit: Unit;
  samples: number[];
  baseline?: { what: string; samples: number[] };
  target?: Target;
}

export interface Result extends Figure {
  median: number;
  baselineMedian: number | null;
  ratio: number | null;
  /** `null` when there is no target. */
  held: boolean | null;
}

export const ratioAtMost = (bound: number): Target => ({ of: 'ratio', is: '≤', bound });
export const below = (bound: number): Target => ({ of: 'value', is: '<', bound });

export function median(samples: readonly number[]): number {
  const sorted = samples.toSorted((one, other) => one - other);
  const [low, high] = [sorted[(sorted.length - 1) >> 1], sorted[sorted.length >> 1]];
  if (low === undefined || high === undefined) throw new Error('There is no sample.');
  return (low + high) / 2;
}

function meets(value: number | null, { is, bound }: Target): boolean {
  if (value === null) return false;
  return { '<': value < bound, '≤': value <= bound, '≥': value >= bound }[is];
}

/** A difference can come out at zero or less. It then has no ratio, and holds no target on one. */
export function judge(figure: Figure): Result {
  const { samples, baseline, target } = figure;
  const value = median(samples);
  const baselineMedian = baseline ? median(baseline.samples) : null;
  const ratio = baselineMedian && baselineMedian > 0 && value > 0 ? value / baselineMedian : null;
  const held = target ? meets(target.of === 'ratio' ? ratio : value, target) : null;
  return { ...figure, median: value, baselineMedian, ratio, held };
}

/** Samples the sides in turn, and reverses the order each round, so that drift favours none. */
export async function interleave<Samples extends object>(
  rounds: number,
  sides: { [Side in keyof Samples]: () => Promise<Samples[Side]> },
): Promise<{ [Side in keyof Samples]: Samples[Side][] }> {
  const order = Object.keys(sides) as (keyof Samples)[];
  const samples = {} as { [Side in keyof Samples]: Samples[Side][] };
  for (let round = 0; round < rounds; round++) {
    for (const side of order) (samples[side] ??= []).push(await sides[side]());
    order.reverse();
  }
  return samples;
}
