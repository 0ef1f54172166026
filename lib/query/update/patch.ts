// From the changes of an update to a patch: the words with which the addon edits a record.
import type { RegionCodec } from '../../codecs/codec.js';
import { invalidArgument, LmviewError } from '../../errors.js';
import { Limit } from '../../native/addon.js';
import { cached } from '../../util/cached.js';
import { begin, subjectOf } from '../compile/records.js';
import { isPlain } from '../error-path.js';
import { pastLimit, Program } from '../program.js';
import { whyNoFields } from '../shape.js';
import { badChange, operatorOf, type PutEdit } from './edit.js';
import { putJsonEdit } from './json.js';
import { messageEditor } from './protobuf.js';

/** Each is one pass over the record. */
const MAX_CHANGES = 1000;

let spare: Program | undefined;

/** Room for one patch or many. It has no limit below that of a value. */
export function beginPatches(): Program {
  const out = spare ?? new Program(Limit.Value / 4);
  spare = undefined;
  out.size = 0;
  return out;
}

export function releasePatches(out: Program): void {
  if (out.isSmall) spare = out;
}

export class PatchCompiler {
  /** The program that says how the records are stored, and no more. */
  readonly records: Program;
  private readonly putEdit: PutEdit;
  private readonly threshold: number;

  constructor(codec: RegionCodec) {
    const subject = subjectOf(codec, 'An update');
    if (!('field' in subject))
      throw new LmviewError(
        'ERR_UNSUPPORTED',
        `An update changes fields. ${whyNoFields(subject)}.`,
      );
    this.records = begin(codec).finish();
    this.putEdit = codec.holds === 'json' ? putJsonEdit : messageEditor(codec);
    this.threshold = Math.min(codec.compression?.threshold ?? 0, Limit.Value + 1);
  }

  /** Appends one patch. */
  put(out: Program, changes: unknown): void {
    if (!isPlain(changes))
      throw invalidArgument('The changes', 'an object that has a change for each path', changes);
    const start = out.size;
    out.put(0);
    out.put(this.threshold);
    let count = 0;
    for (const path in changes) {
      const change = changes[path];
      if (change === undefined) continue;
      if (++count > MAX_CHANGES) throw pastLimit('1,000 changes');
      const operator = operatorOf(path, change);
      const operand = operator ? (change as Record<string, unknown>)[operator] : change;
      if (operand === undefined) throw badChange(path, `${operator} is undefined`);
      this.putEdit(out, path, change === null ? undefined : (operator ?? 'set'), operand);
    }
    out.words[start] = out.size - start;
  }
}

export const patchCompilerOf = cached((codec: RegionCodec) => new PatchCompiler(codec));
