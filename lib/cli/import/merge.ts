// What --merge does to a record: objects are merged, null unsets, and all else is replaced whole.
import { type DescMessage, isFieldSet, type Message } from '../../vendor/descriptors.js';
import { JsonBuilder, JsonSource } from '../json-source.js';
import { type Fields, getField } from '../schema/fields.js';
import { isPlainMessage } from '../schema/paths.js';

/** The most that one update takes. */
const MAX_PATHS = 1000;

function* pathsOf(
  type: DescMessage,
  message: Fields,
  prefix: string,
): Generator<[string, unknown]> {
  for (const field of type.fields) {
    // A decoded message has zeros for the fields that its bytes lack.
    if ('$typeName' in message && !isFieldSet(message as Message, field)) continue;
    const value = getField(message, field);
    const path = prefix + field.localName;
    if (value === undefined) continue;
    if (value === null) yield [path, null];
    else if (field.fieldKind === 'message' && isPlainMessage(field.message))
      yield* pathsOf(field.message, value as Fields, `${path}.`);
    else yield [path, { set: value }];
  }
}

/** The changes of one or more updates. */
export function* changesOf(type: DescMessage, message: Fields): Generator<Fields> {
  const paths = [...pathsOf(type, message, '')];
  for (let at = 0; at < paths.length; at += MAX_PATHS)
    yield Object.fromEntries(paths.slice(at, at + MAX_PATHS));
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
