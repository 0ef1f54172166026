// The parser takes some constants that CEL forbids, and misreads others. This refuses or mends them.
import { type Expr, Unfit } from './literals.js';

const QUOTED = /[bB]?(?:[rR]("""|'''|"|')([^]*?)\1|("""|'''|"|')((?:\\[^]|[^\\])*?)\3)/g;
const ESCAPE =
  /\\(?:[abfnrtv\\?"'`]|[xX][\da-fA-F]{2}|[0-3][0-7]{2}|(u[\da-fA-F]{4}|U[\da-fA-F]{8})|([^]))/g;

type Constant = Extract<Expr['exprKind'], { case: 'constExpr' }>['value']['constantKind'];

function* constantsIn(node: unknown): Generator<[Expr, Constant]> {
  if (typeof node !== 'object' || node === null) return;
  const { exprKind } = node as Partial<Expr>;
  if (exprKind?.case === 'constExpr') yield [node as Expr, exprKind.value.constantKind];
  else for (const child of Object.values(node)) yield* constantsIn(child);
}

/** An int may be as large as a uint, since the field's type says which is meant. */
function checkRange(expr: Expr, value: unknown): void {
  if (typeof value === 'bigint' && (value < -(2n ** 63n) || value >= 2n ** 64n))
    throw new Unfit(expr, `This integer does not fit 64 bits. For a double, write ${value}.0.`);
  if (typeof value === 'number' && !Number.isFinite(value))
    throw new Unfit(expr, 'This number is too large for a double.');
}

function checkEscapes(expr: Expr, body: string, isBytes: boolean): void {
  for (const [escape, unicode, unknown] of body.matchAll(ESCAPE) as Iterable<
    (string | undefined)[]
  >) {
    if (unknown !== undefined)
      throw new Unfit(expr, `${escape} starts no escape here. For a backslash, write \\\\.`);
    if (unicode !== undefined && isBytes)
      throw new Unfit(expr, `Bytes take no ${escape}. Write the character, or each byte as \\xff.`);
  }
}

const LETTERS: Readonly<Record<string, number | undefined>> = {
  a: 7,
  b: 8,
  t: 9,
  n: 10,
  v: 11,
  f: 12,
  r: 13,
};

function byteOf(escape: string): number {
  const name = escape.slice(1);
  if (name.length === 1) return LETTERS[name] ?? name.charCodeAt(0);
  return /^x/i.test(name) ? parseInt(name.slice(1), 16) : parseInt(name, 8);
}

/** In Latin-1 each character is one byte, of the text's UTF-8 or of an escape. */
function bytesOf(body: string): Buffer {
  const latin1 = Buffer.from(body).toString('latin1');
  return Buffer.from(
    latin1.replace(ESCAPE, (escape) => String.fromCharCode(byteOf(escape))),
    'latin1',
  );
}

/** @param positions Where each expression starts in `source`, by its id. */
export function mendConstants(
  root: Expr,
  source: string,
  positions: Readonly<Record<string, number>>,
): void {
  for (const [expr, constant] of constantsIn(root)) {
    checkRange(expr, constant.value);
    if (constant.case !== 'stringValue' && constant.case !== 'bytesValue') continue;
    QUOTED.lastIndex = positions[String(expr.id)];
    const { 2: raw = '', 4: escaped } = QUOTED.exec(source) as (string | undefined)[];
    if (escaped !== undefined) checkEscapes(expr, escaped, constant.case === 'bytesValue');
    // The parser encodes each half of a surrogate pair alone, which garbles b"😀".
    if (constant.case === 'bytesValue')
      constant.value = escaped === undefined ? Buffer.from(raw) : bytesOf(escaped);
  }
}
