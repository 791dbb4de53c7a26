import {
  fromCallback,
  fromPromise,
  type CallbackActorLogic,
  type EventObject,
  type PromiseActorLogic,
} from 'xstate';

/** Declares a promise actor by its types. A service supplies the real one with `provide()`. */
export function requiredActor<Output, Input = void>(
  name: string,
): PromiseActorLogic<Output, Input> {
  return fromPromise<Output, Input>(() => Promise.reject(new Error(`${name} was not provided`)));
}

/** The same for a long-lived actor that receives events and sends some back. */
export function requiredListener<Received extends EventObject, Input = void>(
  name: string,
): CallbackActorLogic<Received, Input> {
  return fromCallback<Received, Input>(() => {
    throw new Error(`${name} was not provided`);
  });
}

/** The `params` of an action or guard on `onDone`. */
export function outputOf<Output>({ event }: { event: { output: Output } }): Output {
  return event.output;
}
