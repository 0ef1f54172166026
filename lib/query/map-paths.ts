// A path into a map, such as 'attributes.color', as a field of its own.
import { encodeCanonical } from '../views/encoding/utf8.js';
import { Content, Op, Program } from './program.js';
import { derivedField, type Field, Kind, type Shape, type ValueType } from './shape.js';

export const keyOf = (map: Field): Field => (map.inner as Shape).field('key') as Field;

/** Undefined if no key of this type is written so. */
function integerOf(key: string, { kind, least, most }: ValueType): bigint | undefined {
  if (kind === Kind.Text) return 0n;
  if (kind === Kind.Bool) return key === 'true' ? 1n : key === 'false' ? 0n : undefined;
  const integer = /^(0|-?[1-9]\d{0,19})$/.test(key) ? BigInt(key) : undefined;
  return integer !== undefined && integer >= least && integer <= most ? integer : undefined;
}

/** The entry that `path` starts with. The name of the field is that start. */
export function entryAt(map: Field, path: string): Field | undefined {
  const value = (map.inner as Shape).field('value') as Field;
  const keyType = keyOf(map).type as ValueType;
  const rest = path.slice(map.name.length + 1);
  // Nothing lies within a plain value, so its key may have dots.
  const end = value.type ? -1 : rest.search(/(?<!\\)\./);
  const written = end < 0 ? rest : rest.slice(0, end);
  const key = written.replaceAll('\\.', '.');
  const integer = integerOf(key, keyType);
  if (integer === undefined) return undefined;
  const out = Program.begin(Content.Message);
  const step = (within: Int32Array): Int32Array =>
    out.apart(() => {
      out.put(Op.AtKey);
      out.putAll(map.asMessage);
      out.putAll(keyOf(map).asValue);
      out.putInteger(integer);
      out.putRun(encodeCanonical(keyType.kind === Kind.Text ? key : ''));
      out.putAll(within);
    });
  const [read, enter] = [step(value.read), step(value.enter)];
  out.release();
  return derivedField(`${map.name}.${written}`, {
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
