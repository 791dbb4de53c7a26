import type { ComponentChildren, JSX } from 'preact';
import { useDaemon, type Reading } from '../live/daemon.js';

interface PanelProps {
  title: string;
  note?: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Panel({ title, note, tools, children }: PanelProps): JSX.Element {
  return (
    <section class="panel" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <span class="muted">{note}</span>
        <div class="buttons">{tools}</div>
      </header>
      {children}
    </section>
  );
}

export function Empty({ children }: { children: ComponentChildren }): JSX.Element {
  return <p class="empty">{children}</p>;
}

interface PrivateProps<Value> {
  reading: Reading<Value>;
  /** Ends "Sign in to see". */
  what: string;
  children: (value: Value) => ComponentChildren;
}

/** What needs the token, or else the reason that it is not there. */
export function Private<Value>({ reading, what, children }: PrivateProps<Value>): JSX.Element {
  const { client, connection } = useDaemon();
  const { value, error } = reading;
  if (client.token === null) return <Empty>Sign in to see {what}.</Empty>;
  if (value === null) return <Empty>{error ?? 'Loading…'}</Empty>;
  return (
    <>
      {error !== null && connection.state === 'live' && <p class="fault">Out of date: {error}</p>}
      {children(value)}
    </>
  );
}

interface ChoiceProps<Option extends string> {
  label: string;
  options: readonly Option[];
  value: Option;
  onChange: (option: Option) => void;
}

export function Choice<Option extends string>(props: ChoiceProps<Option>): JSX.Element {
  return (
    <div class="choice" role="group" aria-label={props.label}>
      {props.options.map((option) => (
        <button
          key={option}
          aria-pressed={option === props.value}
          onClick={() => props.onChange(option)}
        >
          {option}
        </button>
      ))}
    </div>
  );
}
