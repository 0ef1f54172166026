// A path into a map, such as 'attributes.color', as a field of its own.
import { encodeCanonical } from '../views/encoding/utf8.js';
import { Content, Op, Program } from './program.js';
import { derivedField, type Field, Kind, type Shape, type ValueType } from './shape.js';

export const keyOf = (map: Field): Field => (map.inner as Shape).field('key') as Field;
const valueOf = (map: Field): Field => (map.inner as Shape).field('value') as Field;

/** Undefined if no key of this type is written so. */
function integerOf(key: string, { kind, least, most }: ValueType): bigint | undefined {
  if (kind === Kind.Text) return 0n;
  if (kind === Kind.Bool) return key === 'true' ? 1n : key === 'false' ? 0n : undefined;
  const integer = /^(0|-?[1-9]\d{0,19})$/.test(key) ? BigInt(key) : undefined;
  return integer !== undefined && integer >= least && integer <= most ? integer : undefined;
}

export interface MapKey {
  /** As the path has it. */
  readonly written: string;
  readonly key: string;
  readonly integer: bigint;
  readonly text: string;
}

/** The key that follows the map's name in a path. */
export function keyIn(map: Field, path: string): MapKey | undefined {
  const keyType = keyOf(map).type as ValueType;
  const rest = path.slice(map.name.length + 1);
  // Nothing lies within a plain value, so its key may have dots.
  const end = valueOf(map).type ? -1 : rest.search(/(?<!\\)\./);
  const written = end < 0 ? rest : rest.slice(0, end);
  const key = written.replaceAll('\\.', '.');
  const integer = integerOf(key, keyType);
  const text = keyType.kind === Kind.Text ? key : '';
  return integer === undefined ? undefined : { written, key, integer, text };
}

/** The description of a map, that of its key field, and a key. */
export function putEntry(out: Program, map: Field, { integer, text }: MapKey): void {
  out.putAll(map.asMessage);
  out.putAll(keyOf(map).asValue);
  out.putInteger(integer);
  out.putRun(encodeCanonical(text));
}

/** The entry that `path` starts with. The name of the field is that start. */
export function entryAt(map: Field, path: string): Field | undefined {
  const value = valueOf(map);
  const found = keyIn(map, path);
  if (!found) return undefined;
  const { written, key } = found;
  const out = Program.begin(Content.Message);
  const step = (within: Int32Array): Int32Array =>
    out.apart(() => {
      out.put(Op.AtKey);
      putEntry(out, map, found);
      out.putAll(within);
    });
  const [read, enter] = [step(value.read), step(value.enter)];
  out.release();
  return derivedField(`${map.name}.${written}`, {
    protoName: `${map.protoName}.${key}`,
    type: value.type,
    inner: value.type ? undefined : value.inner,
    read,
    enter,
    signature: `${map.signature}${JSON.stringify(key)}${value.signature}`,
    isOwnedAsJson: value.isOwnedAsJson,
    ownedIn(owner) {
      const entries = map.ownedIn(owner) as Record<string, unknown>;
      return Object.hasOwn(entries, key) ? entries[key] : undefined;
    },
  });
}
