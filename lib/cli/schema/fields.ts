// The fields of a message that is a plain object, laid out as protobuf-es has them.
import type { DescField } from '../../vendor/descriptors.js';
import type { Path } from './paths.js';

export type Fields = Record<string, unknown>;

const own = (object: Fields, name: string): unknown =>
  Object.hasOwn(object, name) ? object[name] : undefined;

/** Undefined if the field is not given, and null if it is given as unset. */
export function getField(message: Fields, field: DescField): unknown {
  const chosen = field.oneof && (own(message, field.oneof.localName) as Fields | undefined);
  return chosen?.case === field.localName ? chosen.value : own(message, field.localName);
}

export function setField(message: Fields, field: DescField, value: unknown): void {
  const { oneof, localName } = field;
  if (getField(message, field) !== undefined) throw new Error(`${field.name} is given twice.`);
  if (!oneof || value === null) message[localName] = value;
  else if (own(message, oneof.localName) === undefined)
    message[oneof.localName] = { case: localName, value };
  else throw new Error(`Another member of the oneof ${oneof.name} is given too.`);
}

/** Makes the messages on the way. */
export function setPath(message: Fields, path: Path, value: unknown): void {
  let owner = message;
  for (let i = 0; i < path.length - 1; i++) {
    if (getField(owner, path[i]) === undefined) setField(owner, path[i], {});
    owner = getField(owner, path[i]) as Fields;
  }
  setField(owner, path[path.length - 1], value);
}
