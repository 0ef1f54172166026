// Generates the tables of src/expr/unicode.cc in deps/unicode/. What they give is stored in files,
// so they must never change: test/query/unicode.test.mjs pins them.
import { readFileSync } from 'node:fs';
import assigned from '@unicode/unicode-6.1.0/Binary_Property/Assigned/code-points.mjs';
import commonFolds from '@unicode/unicode-6.1.0/Case_Folding/C/code-points.mjs';
import simpleFolds from '@unicode/unicode-6.1.0/Case_Folding/S/code-points.mjs';
import { lay } from './lay-lmdb.js';

const DROPPED = 0;
// FTS5 leaves both accents on this letter, "ǡ", and on no other.
const KEEPS_ACCENTS = 0x1e1;

/** Pairs of a character and its folded form, in order, for each character that changes. */
function folds() {
  const folded = new Map([...commonFolds, ...simpleFolds]);
  for (const point of assigned) {
    const lower = folded.get(point) ?? point;
    // Unicode never changes the decomposition of an assigned character, so any Node gives the same.
    const [base, ...marks] = String.fromCodePoint(lower).normalize('NFD');
    if (!/[a-z]/i.test(base) || marks.length === 0 || lower === KEEPS_ACCENTS) continue;
    folded.set(point, base.toLowerCase().codePointAt(0));
    for (const mark of marks) folded.set(mark.codePointAt(0), DROPPED);
  }
  return [...folded].sort(([a], [b]) => a - b);
}

/** The package of data has no copy of Unicode's notice. TypeScript's package has one. */
function licence() {
  const file = new URL('../node_modules/typescript/ThirdPartyNoticeText.txt', import.meta.url);
  const notices = readFileSync(file, 'utf8').replaceAll('\r\n', '\n');
  const notice = /^UNICODE, INC\. LICENSE AGREEMENT[^]*?(?=^-{10})/m.exec(notices);
  if (!notice) throw new Error(`Unicode's licence is no longer in ${file.pathname}.`);
  return notice[0];
}

const hex = (point) => `0x${point.toString(16)}`;
const lines = folds().map(([from, to]) => `{${hex(from)}, ${hex(to)}},\n`);
lay('unicode/folds.inc', Buffer.from(lines.join('')));
lay('unicode/LICENSE', Buffer.from(licence()));
