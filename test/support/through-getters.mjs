// Rebuilds a protobuf-es message from a view, using only the view's public getters.
import { create } from '@bufbuild/protobuf';
import { Bytes, Text } from 'lmview';
import { isSet, unknownFields } from 'lmview/protobuf';

function item(field, value) {
  if (value instanceof Text) return value.toString();
  if (value instanceof Bytes) return new Uint8Array(value.copy());
  // Wrappers come unwrapped, and Structs as JSON.
  return value?.$typeName && field.message ? throughGetters(field.message, value) : value;
}

export function throughGetters(schema, view) {
  const message = create(schema);
  for (const field of schema.fields) {
    if (!isSet(view, field)) continue;
    const name = field.localName;
    const value = view[name];
    if (field.fieldKind === 'list') message[name] = Array.from(value, (each) => item(field, each));
    else if (field.fieldKind === 'map') {
      message[name] = Object.fromEntries(
        Array.from(value, ([key, each]) => [String(key), item(field, each)]),
      );
    } else if (field.oneof) {
      const choice = view[field.oneof.localName];
      message[field.oneof.localName] = { case: choice.case, value: item(field, choice.value) };
    } else message[name] = item(field, value);
  }
  const unknown = unknownFields(view).map(({ number, wireType, data }) => ({
    no: number,
    wireType,
    data: new Uint8Array(data.copy()),
  }));
  return unknown.length > 0 ? Object.assign(message, { $unknown: unknown }) : message;
}
