// What --merge does to a record: objects are merged, null unsets, and all else is replaced whole.
import { type DescMessage, isFieldSet, type Message } from '../../vendor/descriptors.js';
import { JsonBuilder, JsonSource } from '../json-source.js';
import { notice } from '../output.js';
import { type Fields, getField } from '../schema/fields.js';
import { isPlainMessage } from '../schema/paths.js';

/** The most that one update takes. */
const MAX_PATHS = 1000;

/** In place of a change, for a message that is given without fields. */
const EMPTY = Symbol('empty');

function* pathsOf(
  type: DescMessage,
  message: Fields,
  prefix: string,
): Generator<[string, unknown]> {
  if ((message.$unknown as unknown[] | undefined)?.length)
    notice('--merge leaves out extensions, and fields that the schema lacks.');
  for (const field of type.fields) {
    // A decoded message has zeros for the fields that its bytes lack.
    if ('$typeName' in message && !isFieldSet(message as Message, field)) continue;
    const value = getField(message, field);
    const path = prefix + field.localName;
    if (value === undefined) continue;
    if (value === null) yield [path, null];
    else if (field.fieldKind === 'message' && isPlainMessage(field.message)) {
      const inner = [...pathsOf(field.message, value as Fields, `${path}.`)];
      if (inner.length === 0) yield [path, EMPTY];
      yield* inner;
    } else yield [path, { set: value }];
  }
}

export function* updatesOf(
  type: DescMessage,
  message: Fields,
): Generator<{ changes: Fields; where?: Fields }> {
  const paths = [...pathsOf(type, message, '')];
  const changed = paths.filter(([, change]) => change !== EMPTY);
  for (let at = 0; at < changed.length; at += MAX_PATHS)
    yield { changes: Object.fromEntries(changed.slice(at, at + MAX_PATHS)) };
  // A message that is there keeps its fields.
  for (const [path, change] of paths)
    if (change === EMPTY)
      yield { changes: { [path]: { set: {} } }, where: { NOT: { [path]: { not: null } } } };
}

/** As a JSON merge patch of RFC 7396. It works on the text, so that no number loses digits. */
export function mergedJson(old: JsonSource | undefined, patch: JsonSource): JsonSource {
  if (!patch.isObject) return patch;
  const members = new Map(old?.members);
  for (const [name, value] of patch.members) {
    if (value.text === 'null') members.delete(name);
    else members.set(name, mergedJson(members.get(name), value));
  }
  const object = new JsonBuilder();
  for (const [name, { text }] of members) object.set([name], text);
  return new JsonSource(object.text);
}
