import { indentOf } from './rows.js';
import { squeeze, wording } from './wording.js';

/** Who wrote a block of the conversation. Only a `notice` is Claude Code's own word. */
export type Voice =
  | 'prompt'
  | 'reply'
  /** A tool call or a shell command. The next result is its output. */
  | 'call'
  | 'output'
  /** Work that was done and folded away, or the header of a new launch. */
  | 'activity'
  | 'notice'
  | 'spinner'
  /** The line that closes a turn: "Baked for 4s". */
  | 'summary'
  /** Tips, task lists, surveys, hook messages: they come and go with no turn. */
  | 'aside';

export interface Block {
  voice: Voice;
  /** Without its marker and indentation. */
  text: string;
}

type Marker =
  | Extract<Voice, 'prompt' | 'call' | 'notice' | 'activity' | 'aside'>
  // Each of these stands for more than one voice.
  | 'bullet'
  | 'result'
  | 'star'
  /** The end of a reply or a prompt whose marker has scrolled off the top. */
  | 'headless';

type MarkerSign = readonly [Marker, RegExp];

interface MarkedLines {
  marker: Marker;
  lines: string[];
}

/** Markers stand in the first columns. What a block quotes is indented past them. */
const MARKERS: readonly MarkerSign[] = [
  ['prompt', /^[❯>](?: |$)/],
  ['bullet', /^[●⏺] /],
  ['result', /^ {0,2}[⎿└](?: |$)/],
  ['star', /^[·✢✳✶✻✽✺∗*⠀-⣿] /],
  ['call', /^! /],
  ['notice', /^[∷⚠] /],
  ['activity', /^∴ |^╭─|^[ ▀-▟]{9,12}Claude Code v\d/],
  ['aside', /^[※▎] |^[─━▔]{3}/],
];
/** Claude Code puts a no-break space in its hook. Copied and quoted text seldom keeps it. */
const DRAWN_HOOK = '⎿ \u00a0';
const INTRODUCES_QUOTE =
  /(?:limit|banner|message|error|example|output|like|this|see|saw|got|shows?|says?|reads?|prints?)\b[^.:]{0,60}:$/i;
const SHELL_PROMPT = /^(?:(?:\[?[\w.-]+@|[~/])[^$#%\s]*(?: [^$#%\s]+)? ?|\w+-[\d.]+)?[$#%](?: |$)/;
const FOLDED_WORK =
  /^(?:Ran|Read|Searched|Listed|Wrote|Edited|Made|Called|Fetched|Queried|Recalled|Thought) (?:for )?\d|^\d+ (?:\w+ )?agents /;
const TASK_ROW = /^ {2}(?:[☐☒◻◼□■✔✓] |\d+ tasks? \()/;
const SOURCE_CODE = /^(?:\/[/*] |[+-] |\S{1,200}:\d+:)|===|=>| ==? |(?:;|\) \{)$/m;
const RUNNING_WORK = /^(?:Running|Reading|Searching|Listing|Writing|Editing|Calling|Fetching) /;
const TOOL_CALL = /^[\w:.-]+(?: [A-Z]\w*){0,2}\(|^[^(]{1,100}\(MCP\)/;
const BARE_TOOL_CALL = /^(?:mcp__\S+|Bash|Read|Grep|Glob|Fetch|(?:Task|Bash) ?Output(?: \S+)?)$/;
const SUMMARY = /^\p{L}+ for \d/u;
const SPINNER = wording(/^[^·]{1,120}(?:…|\.\.\.)(?:\(|$)|(?:esc|ctrl\+c) to interrupt/);
export const RETRY = wording(/retrying in \d|will retry in \d|· attempt \d/);

const BULLET_ASIDE = wording(
  /^how (?:is|well is) claude (?:doing|following)|^(?:low|medium|x?high|max) · \/effort/,
  /^(?:background (?:command|task|agent)|agent|monitor) ".{0,200}" (?:completed|finished|failed|stopped)/,
  /^ran \d+ stop hooks?/,
);
const RESULT_ASIDE = wording(/^[☐☒◻◼□■✔✓]|^(?:tip|next):|^[\w:]{0,60} (?:hook|says:)/);
const TOOL_PREAMBLE = wording(
  /^(?:running)? pretooluse|^(?:allowed|approved) by|^(?:running|waiting)…$/,
);
const TURN_ENDED = wording(/^interrupted|^done \(\d+ tool use/);

/**
 * Splits the rows above the input box into blocks, and tells who wrote each. `width` is that of
 * the border below them, or null if there is none.
 */
export function readConversation(lines: string[], width: number | null): Block[] {
  const markers = lines.map((line, index) => markerOf(line, lines[index - 1] ?? '', width));
  if (width === null && !markers.some(Boolean)) return readBareText(lines);

  const blocks: Block[] = [];
  let awaitsOutput = false;
  for (const { marker, lines: own } of group(lines, markers)) {
    const text = own.join('\n').trim();
    const voice: Voice =
      marker === 'result' ? resultVoice(text, awaitsOutput) : voiceOf(marker, text);
    // A prompt that is still in the queue has begun no turn.
    if (marker === 'result' && text.startsWith('Queued ·') && blocks.at(-1)?.voice === 'prompt') {
      blocks.pop();
    }
    awaitsOutput = voice === 'call' || (awaitsOutput && voice === 'aside');
    blocks.push({ voice, text });
  }
  return blocks;
}

function markerOf(line: string, above: string, width: number | null): MarkerSign | undefined {
  // A terminal's wrapping can bring any sign to the first column.
  const followsFullRow = width !== null && [width - 1, width].includes(above.length);
  const isPunctuation = above !== '' && /^[·*] [a-z/]/.test(line);
  if (isPunctuation || (followsFullRow && indentOf(line) === 0)) return undefined;
  return MARKERS.find(([, sign]) => sign.test(line));
}

function group(lines: string[], markers: (MarkerSign | undefined)[]): MarkedLines[] {
  const groups: MarkedLines[] = [];
  for (const [index, line] of lines.entries()) {
    const current = groups.at(-1);
    const [marked, sign] = markers[index] ?? [];
    const marker = marked ?? unmarkedStart(line, lines[index - 1], current);
    const isQuoted = marker === 'result' && !line.includes(DRAWN_HOOK) && isQuoting(current);
    if (marker && !isQuoted) {
      groups.push({ marker, lines: [line.replace(sign ?? '', '').trim()] });
    } else {
      current?.lines.push(line.trim());
    }
  }
  return groups;
}

/** A row with no marker continues the block above it, unless it is set off from it. */
function unmarkedStart(line: string, above?: string, current?: MarkedLines): Marker | null {
  if (line === '') return null;
  const indent = indentOf(line);
  if (indent === 2 && !above) {
    if (FOLDED_WORK.test(line.trim())) return 'activity';
    if (RUNNING_WORK.test(line.trim())) return 'call';
  }
  if (!current) {
    if (indent === 0) return 'notice';
    if (indent === 2) return 'headless';
    // A tool call ends in a bracket and hangs further in.
    return indent > 5 && line.endsWith(')') ? 'call' : 'activity';
  }
  if (TASK_ROW.test(line) && !isProse(current)) return 'aside';
  if (above) return null;
  if (indent === 0) return SHELL_PROMPT.test(line) ? 'call' : 'notice';
  if (current.marker === 'result') return indent < 5 ? 'aside' : null;
  return current.marker === 'notice' || current.marker === 'star' ? 'aside' : null;
}

function isProse({ marker }: MarkedLines): boolean {
  return marker === 'bullet' || marker === 'prompt' || marker === 'headless';
}

/** A reply or prompt that shows a piece of a pane indents it just as Claude Code would. */
function isQuoting(block?: MarkedLines): boolean {
  if (!block || !isProse(block)) return false;
  const text = block.lines.join('\n');
  const isFenced = text.split('```').length % 2 === 0;
  // Claude Code hangs a result right below what it follows.
  const isSetOff = text.endsWith('\n');
  const isIntroduced = INTRODUCES_QUOTE.test(text.trimEnd().slice(-200));
  if (block.marker === 'prompt') return isFenced || (isSetOff && isIntroduced);
  const showsPane = /\n[❯●⏺⎿] /.test(text);
  return voiceOf('bullet', text) === 'reply' && (isFenced || isSetOff || isIntroduced || showsPane);
}

function voiceOf(marker: Exclude<Marker, 'result'>, text: string): Voice {
  if (marker === 'headless') return 'activity';
  if (marker === 'star') {
    const squeezed = squeeze(text);
    if (SPINNER.test(squeezed) || RETRY.test(squeezed)) return 'spinner';
    return SUMMARY.test(text.replaceAll('\n', ' ')) ? 'summary' : 'aside';
  }
  if (marker === 'notice') return resultVoice(text, false);
  if (marker !== 'bullet') return marker;
  if (TOOL_CALL.test(text.slice(0, 200).replaceAll('\n', ''))) return 'call';
  if (BARE_TOOL_CALL.test(text)) return 'call';
  if (BULLET_ASIDE.test(squeeze(text))) return 'aside';
  if (FOLDED_WORK.test(text)) return 'activity';
  return RUNNING_WORK.test(text) && /…/.test(text) ? 'call' : 'reply';
}

function resultVoice(text: string, awaitsOutput: boolean): Voice {
  const squeezed = squeeze(text.slice(0, 200));
  if (awaitsOutput) return TOOL_PREAMBLE.test(squeezed) ? 'aside' : 'output';
  if (text.startsWith('$ ')) return 'output';
  if (TURN_ENDED.test(squeezed)) return 'activity';
  return RESULT_ASIDE.test(squeezed) ? 'aside' : 'notice';
}

/** Text with no frame: a banner that someone copied, or a shell in which `claude -p` failed. */
function readBareText(lines: string[]): Block[] {
  const blocks: Block[] = [];
  let voice: Voice = 'notice';
  let current: Block | null = null;
  for (const line of lines.map((each) => each.trim())) {
    const isPrompt = SHELL_PROMPT.test(line);
    if (isPrompt) voice = /[$#%] claude(?: |$)/.test(line) ? 'notice' : 'output';
    if (isPrompt || line === '') current = null;
    else if (current) current.text += `\n${line}`;
    else blocks.push((current = { voice, text: line }));
    if (current?.text.endsWith(':')) voice = 'output';
  }
  return blocks.some(({ text }) => SOURCE_CODE.test(text)) ? [] : blocks;
}
