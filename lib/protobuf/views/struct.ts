// protobuf-es types a google.protobuf.Struct field as plain JSON, so its views give that too.
import type { Text } from '../../views/text.js';
import { copyEntries, copyItems } from '../../util/heap-guard.js';

export interface StructView {
  readonly fields: Iterable<[Text, ValueView]>;
}

interface ValueView {
  readonly kind:
    | { case: 'structValue'; value: StructView }
    | { case: 'listValue'; value: { values: Iterable<ValueView> } }
    | { case: 'stringValue'; value: Text }
    | { case: 'numberValue' | 'boolValue'; value: number | boolean }
    | { case: 'nullValue' | undefined };
}

function valueToJson({ kind }: ValueView): unknown {
  switch (kind.case) {
    case 'structValue':
      return structToJson(kind.value);
    case 'listValue':
      return copyItems(kind.value.values, valueToJson);
    case 'stringValue':
      return kind.value.toString();
    case 'numberValue':
    case 'boolValue':
      return kind.value;
    default:
      return null;
  }
}

export function structToJson(struct: StructView): Record<string, unknown> {
  return copyEntries(struct.fields, valueToJson);
}
