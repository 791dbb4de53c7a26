import { parseRegExpLiteral, type AST } from '@eslint-community/regexpp';

/** How many characters an open-ended repeat is taken to run over: a wide line of a pane. */
const LINE = 200;
/** Two open-ended repeats and a few choices pass; a third repeat, or a nested one, does not. */
const MOST_WAYS = 50 * LINE ** 2;
const LATIN_1 = String.fromCharCode(...Array(256).keys());

/**
 * Whether some text could keep `pattern` busy for very long. It bounds from above the number of
 * ways to match at one place, so it may refuse an intricate pattern that is harmless.
 */
export function canRunAway(pattern: RegExp): boolean {
  const alphabet = [...new Set(LATIN_1 + pattern.source)];

  /** The characters that a match of `node` can begin with; all of them when that is not plain. */
  function openers(node: AST.Element | undefined): string[] {
    switch (node?.type) {
      case 'Character':
      case 'CharacterClass':
      case 'CharacterSet': {
        const single = new RegExp(node.raw, 'i');
        const matched = alphabet.filter((character) => single.test(character));
        return matched.length > 0 ? matched : alphabet;
      }
      case 'Quantifier':
        return node.min > 0 ? openers(node.element) : alphabet;
      case 'Group':
      case 'CapturingGroup':
        return [...new Set(node.alternatives.flatMap(({ elements }) => openers(elements[0])))];
      default:
        return alphabet;
    }
  }

  function areDistinct(nodes: (AST.Element | undefined)[]): boolean {
    const characters = nodes.flatMap(openers);
    return new Set(characters).size === characters.length;
  }

  function waysOfChoice(alternatives: AST.Alternative[]): number {
    const ways = alternatives.map(({ elements }) =>
      elements.reduce((product, node, at) => product * waysOf(node, elements[at + 1]), 1),
    );
    return areDistinct(alternatives.map(({ elements }) => elements[0]))
      ? Math.max(...ways)
      : ways.reduce((sum, each) => sum + each);
  }

  function waysOf(node: AST.Element, next: AST.Element | undefined): number {
    if ('alternatives' in node) return waysOfChoice(node.alternatives);
    if (node.type !== 'Quantifier') return 1;
    const endsThePattern = !next && node.parent.parent.type === 'Pattern';
    const hasOneEnd = endsThePattern || areDistinct([node.element, next]);
    const ends = hasOneEnd ? 1 : Math.min(node.max - node.min + 1, LINE);
    // Two repeats side by side share out one run of text, and need no word between them to do so.
    const meetsRepeat = next?.type === 'Quantifier' && next.max === Infinity;
    return (
      ends ** (meetsRepeat ? 2 : 1) * waysOf(node.element, undefined) ** Math.min(node.max, LINE)
    );
  }

  return waysOfChoice(parseRegExpLiteral(pattern).pattern.alternatives) > MOST_WAYS;
}
