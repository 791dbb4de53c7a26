/** An SGR sequence with its parameters, any other CSI sequence, or an OSC one such as a link. */
// eslint-disable-next-line no-control-regex
export const ESCAPE = /\x1b(?:\[([\d;:]*)m|\[[\d;:?]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)?|\(B)/;

const EVERY_ESCAPE = new RegExp(ESCAPE, 'g');

/** Node's `stripVTControlCharacters` leaves half of a link whose address has a bracket or comma. */
export const withoutEscapes = (text: string): string => text.replace(EVERY_ESCAPE, '');
