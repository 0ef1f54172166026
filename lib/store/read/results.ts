import { Area, scratch } from '../../native/addon.js';
import { ValueReader } from '../../query/value-reader.js';
import { Memory } from '../../views/memory/scope.js';

const scratchMemory = new Memory(scratch);

/** For the result of a native call, which lies in the scratch buffer unless the call has given one. */
export function readerOf(result: Buffer | undefined): ValueReader {
  return result
    ? new ValueReader(new Memory(result), 0)
    : new ValueReader(scratchMemory, Area.Value);
}
