// Checks one join, and writes it as a section.
import type { RegionCodec } from '../../codecs/codec.js';
import { LmviewError } from '../../errors.js';
import type { ErrorPath } from '../error-path.js';
import { KeyForm, KeyPart, Op, type Program } from '../program.js';
import { type Column, isBigint, Kind, REAL, type Shape, TEXT, type ValueType } from '../shape.js';
import { columnOf, fieldsAlong, MAX_PATHS, ofType } from './columns.js';
import { contentOf, putCompression } from './records.js';

/** What a join needs of a database. */
export interface Joinable {
  readonly handle: number;
  readonly slot: { readonly name: string | null };
  readonly key: { readonly codec: RegionCodec };
  readonly value: { readonly codec: RegionCodec };
  readonly flags: { readonly dupSort: boolean; readonly integerKey: boolean };
}

const KEY_FORMS: Readonly<Record<string, KeyForm | undefined>> = {
  uint32: KeyForm.Uint32,
  uint64: KeyForm.Uint64,
  tuple: KeyForm.Tuple,
  utf8: KeyForm.Bytes,
  bytes: KeyForm.Bytes,
  latin1: KeyForm.Latin1,
  utf16: KeyForm.Utf16,
};

function keyFormOf({ key, flags }: Joinable): KeyForm {
  const { holds, keyLayout } = key.codec;
  const form = KEY_FORMS[keyLayout ?? (typeof holds === 'string' ? holds : '')];
  if (form !== undefined && !flags.dupSort && (!flags.integerKey || form <= KeyForm.Uint64))
    return form;
  throw new LmviewError(
    'ERR_UNSUPPORTED',
    'join needs a database without dupSort, whose key codec is uint32, uint64, tuple, bytes or a text codec. ' +
      'With integerKey, it must be one of the first two.',
  );
}

/** Undefined if such a value is no key of this form, nor a part of one. */
function keyPartOf(type: ValueType, form: KeyForm, takesBytes: boolean): KeyPart | undefined {
  const { kind, shownAsText } = type;
  const isTuple = form === KeyForm.Tuple;
  if (kind === Kind.Json) return KeyPart.Json;
  if (kind <= Kind.Real && form <= KeyForm.Uint64) return KeyPart.Number;
  if (kind === Kind.Integer && shownAsText) return KeyPart.DecimalText;
  if (kind <= Kind.Real)
    return !isTuple ? undefined : isBigint(type) ? KeyPart.Bigint : KeyPart.Number;
  if (kind === Kind.Text) return form > KeyForm.Uint64 ? KeyPart.Text : undefined;
  if (kind === Kind.Bytes) return isTuple || takesBytes ? KeyPart.Bytes : undefined;
  return kind === Kind.Bool && isTuple ? KeyPart.Bool : undefined;
}

/** Gives its words, and a signature for what it finds. */
export function compileJoin(
  out: Program,
  from: Joinable,
  on: unknown,
  shape: Shape,
  errorPath: ErrorPath,
): Omit<Column, 'type'> {
  const form = keyFormOf(from);
  const paths = (Array.isArray(on) ? on : [on]) as unknown[];
  const most = form === KeyForm.Tuple ? MAX_PATHS : 1;
  if (
    paths.length === 0 ||
    paths.length > most ||
    Array.from(paths).some((path) => typeof path !== 'string')
  )
    throw errorPath.required(most > 1 ? `a path, or an array of up to ${most}` : 'a path', on);
  const parts = (paths as string[]).map((path) => {
    let column = columnOf(fieldsAlong(shape, path, errorPath), errorPath);
    if (form !== KeyForm.Tuple) column = ofType(form <= KeyForm.Uint64 ? REAL : TEXT, column);
    const part = keyPartOf(column.type, form, from.key.codec.holds === 'bytes');
    if (part === undefined)
      throw errorPath.refuse(`the keys of the joined database are of another type than ${path}`);
    return { part, ...column };
  });
  const words = out.apart(() => {
    out.putAll([Op.Join, from.handle, form, parts.length]);
    for (const each of parts) {
      out.put(each.part);
      out.putAll(each.words);
    }
    out.put(contentOf(from.value.codec));
    putCompression(out, from.value.codec);
  });
  const signatures = [JSON.stringify(from.slot.name), ...parts.map((each) => each.signature)];
  return { words, signature: `join(${signatures.join()})` };
}
