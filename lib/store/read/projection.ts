// An entry with only its selected paths, or with the records that it joins.
import { readOwned } from '../../codecs/codec.js';
import { native, Reg, registers } from '../../native/addon.js';
import type { Projection } from '../../query/compile/select.js';
import type { Program } from '../../query/program.js';
import type { Fields } from '../../schema/schema.js';
import { setOwn } from '../../util/set-own.js';
import { ownedRegion, type Region } from '../../views/memory/scope.js';
import type { ScanRange } from './bounds.js';
import { namingKey, withKey } from './record-errors.js';
import { readerOf } from './results.js';

function readColumns(
  range: ScanRange,
  key: unknown,
  region: Region,
  start: number,
  end: number,
): unknown[] {
  const { columns } = range.projection as Projection;
  if (columns.length === 0) return [];
  range.enter();
  registers[Reg.Flags] = 0;
  let values: unknown[];
  try {
    const reader = readerOf(
      native.project((range.program as Program).buffer, region.open(), start, end),
    );
    values = columns.map(({ type }) => reader.takeValue(type));
  } catch (error) {
    throw namingKey(error, range.db, { key });
  }
  // Only now, since a codec may run user code, which may use the scratch buffer.
  return values.map((value, i) => {
    const { join } = columns[i];
    if (!join) return value;
    if (value === null) return undefined;
    const bytes = value as Buffer;
    return decoding(
      key,
      () => readOwned(join.from.value.codec, ownedRegion(bytes), 0, bytes.length),
      join.name,
    );
  });
}

function decoding(key: unknown, decode: () => unknown, join?: string): unknown {
  try {
    return decode();
  } catch (error) {
    throw withKey(error, key, join);
  }
}

/** All of it is owned, but the key. */
export function projectEntry(
  range: ScanRange,
  key: unknown,
  region: Region,
  start: number,
  end: number,
): { key: unknown; value: unknown; joined?: Fields } {
  const { columns, selected } = range.projection as Projection;
  const needsRecord = !selected || selected.some(({ column }) => column === undefined);
  const record = needsRecord
    ? decoding(key, () => readOwned(range.db.value.codec, region, start, end))
    : undefined;
  const values = readColumns(range, key, region, start, end);
  const parts: Fields = {};
  if (!selected) {
    columns.forEach(({ join }, i) => setOwn(parts, join?.name as string, values[i]));
    return { key, value: record, joined: parts };
  }
  for (const { path, column, fields = [] } of selected) {
    const outermost = column === undefined ? record : values[column];
    setOwn(
      parts,
      path,
      fields.reduce((owner, field) => (owner ? field.ownedIn(owner as Fields) : null), outermost) ??
        null,
    );
  }
  return { key, value: parts };
}
