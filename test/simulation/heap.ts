import { getHeapCodeStatistics } from 'node:v8';
import { homeOf, projectPath } from './outside.js';
import { ACCOUNTS, PROJECTS } from './schedule.js';
import { Simulation } from './simulation.js';
import { checkOutcome, isFiled } from './tasks.js';

// Prints, as JSON, the heap after each tenth of a long life of one daemon on fakes.
// `npm run bench -- heap` runs it. By itself: node --expose-gc --import tsx <this file> [rounds]

/** Each has one swap. */
const ROUNDS = Number(process.argv[2] ?? 1000);
const TASKS_A_ROUND = 10;
const ROUND_WITHIN_MS = 30 * 60_000;

const simulation = new Simulation({ seed: 1, accounts: 3, mode: 'auto', hooks: true });
const { outside, daemon } = simulation;
let tasks = 0;

const swaps = () => daemon.context.persisted.switcher?.count ?? 0;

async function playRound(round: number) {
  // A return to the preferred account is a swap too, and then stands for this round's.
  if (swaps() < round)
    simulation.apply({
      kind: 'limit',
      account: 'active',
      forMs: 10_000,
      menu: false,
      overstaysMs: 0,
    });
  for (let count = 0; count < TASKS_A_ROUND; count++) {
    const project = PROJECTS[count % PROJECTS.length]!;
    simulation.apply({ kind: 'task', project, style: 'plain', toolMs: [], dedicated: false });
  }
  const given = [...outside.tasks.values()];
  const isOver = await simulation.pass(
    ROUND_WITHIN_MS,
    () =>
      Object.keys(daemon.context.persisted.tasks).length === 0 &&
      given.every((task) => isFiled(outside, task)),
  );
  for (const task of given) checkOutcome(outside, task);
  if (!isOver || !daemon.isRunning || outside.breaches.length > 0)
    throw new Error(`Round ${round} failed:\n${outside.trace.slice(-60).join('\n')}`);
  tasks += given.length;
  outside.tasks.clear();
  outside.trace.length = 0;
}

/**
 * Drops what would be on disk or in another process. The daemon takes no step before its heap is
 * read, so whatever it remembers of these still counts. So does all that it keeps in its own folder.
 */
function forgetTheOutside() {
  const { files, database, records, assignments } = outside;
  const inside = (folder: string) => files.names(folder).map((name) => `${folder}/${name}`);
  const folders = [
    ...PROJECTS.map((name) => `${projectPath(name)}/.agent-queue/done`),
    ...ACCOUNTS.flatMap((name) => [
      `${homeOf(name)}/sessions`,
      ...inside(`${homeOf(name)}/projects`),
    ]),
  ];
  for (const path of folders.flatMap(inside)) files.drop(path);
  database.pruneHistory(Infinity);
  records.clear();
  assignments.clear();
  // Kept only for a kill, and never told of a watch that has fired. The fakes hold the live ones.
  daemon['releases'].clear();
}

const { gc } = globalThis;
if (!gc) throw new Error('Run this with node --expose-gc.');

const tenths: object[] = [];
for (let round = 1; round <= ROUNDS; round++) {
  await playRound(round);
  if (round % (ROUNDS / 10) !== 0) continue;
  forgetTheOutside();
  gc();
  gc();
  const heapBytes = process.memoryUsage().heapUsed;
  tenths.push({
    swaps: swaps(),
    tasks,
    heapBytes,
    codeBytes: getHeapCodeStatistics().code_and_metadata_size,
  });
}
if (swaps() < ROUNDS) throw new Error(`Only ${swaps()} swaps happened in ${ROUNDS} rounds.`);
console.log(JSON.stringify(tenths));
