import { createInspector, type StatelyInspectionEvent } from '@statelyai/inspect';
import { isMachineSnapshot, type AnyActor, type InspectionEvent, type Snapshot } from 'xstate';
import { redactEvent, redactSnapshot } from './redaction.js';

/** The library's default of 10 would cut the nested states out of a definition. */
const DEFINITION_DEPTH = 64;

export type Feed = (event: InspectionEvent) => void;

const snapshotOf = (actor: AnyActor): Snapshot<unknown> => actor.getSnapshot() as Snapshot<unknown>;

function liveActors(actor: AnyActor): AnyActor[] {
  const snapshot = snapshotOf(actor);
  if (snapshot.status !== 'active') return [];
  const children = isMachineSnapshot(snapshot) ? (snapshot.children as object) : {};
  return [actor, ...(Object.values(children) as AnyActor[]).flatMap(liveActors)];
}

/**
 * One client's view of the actor system, in Stately's messages. It opens with every live actor,
 * read from the tree, so nothing has to be kept for those who come late. The library only ever
 * gets redacted copies.
 */
export function openFeed(root: AnyActor, send: (message: StatelyInspectionEvent) => void): Feed {
  const { inspect } = createInspector({ send }, { serializationDepthLimit: DEFINITION_DEPTH });
  const emit = (event: object): void =>
    inspect.next?.({ ...event, rootId: root.sessionId } as InspectionEvent);
  const introduced = new WeakSet<AnyActor>();

  function introduce(actor: AnyActor | undefined): void {
    if (!actor || introduced.has(actor)) return;
    introduced.add(actor);
    const { id, sessionId, _parent } = actor;
    introduce(_parent as AnyActor | undefined);
    const logic: unknown = actor.logic;
    const snapshot = redactSnapshot(snapshotOf(actor));
    const actorRef = { id, sessionId, logic, _parent, getSnapshot: () => snapshot };
    emit({ type: '@xstate.actor', actorRef });
  }

  for (const actor of liveActors(root)) {
    introduce(actor);
    const snapshot = redactSnapshot(snapshotOf(actor));
    emit({ type: '@xstate.snapshot', actorRef: actor, event: { type: 'xstate.init' }, snapshot });
  }

  // XState announces an actor before it has a snapshot, so each is introduced by its first event.
  return (inspected) => {
    if (inspected.type !== '@xstate.event' && inspected.type !== '@xstate.snapshot') return;
    introduce(inspected.actorRef as AnyActor);
    const event = redactEvent(inspected.event);
    if (inspected.type === '@xstate.snapshot') {
      return emit({ ...inspected, event, snapshot: redactSnapshot(inspected.snapshot) });
    }
    introduce(inspected.sourceRef as AnyActor | undefined);
    emit({ ...inspected, event });
  };
}
