import type { JSX } from 'preact';
import { useState } from 'preact/hooks';

const MORE = 25;

interface RowsProps<Item> {
  items: Item[];
  /** How many show before the viewer asks for more. */
  first: number;
  children: (item: Item) => JSX.Element;
}

export function Rows<Item>({ items, first, children }: RowsProps<Item>): JSX.Element {
  const [shown, setShown] = useState(first);
  return (
    <>
      <ul class="rows">{items.slice(0, shown).map(children)}</ul>
      {items.length > shown && (
        <button class="more" onClick={() => setShown(shown + MORE)}>
          Show {Math.min(MORE, items.length - shown)} more
        </button>
      )}
    </>
  );
}
