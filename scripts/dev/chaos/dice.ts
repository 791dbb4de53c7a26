import { createHash } from 'node:crypto';

/** The seed fixes the choices. It cannot fix the timing of real processes. */
export class Dice {
  private throws = 0;

  constructor(private readonly seed: string) {}

  between(low: number, high: number): number {
    const digest = createHash('sha256').update(`${this.seed} ${this.throws++}`).digest();
    return low + (digest.readUInt32BE() / 2 ** 32) * (high - low);
  }

  chance(probability: number): boolean {
    return this.between(0, 1) < probability;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[Math.floor(this.between(0, items.length))] as Item;
  }
}
