// Keeping a database's change log, and asking where it ends. The addon writes it.
import { LmviewError } from '../../errors.js';
import { native } from '../../native/addon.js';
import { Content, Program } from '../../query/program.js';
import { readOptions, type Rule } from '../../util/options.js';
import { type DbState, describeDatabase } from '../state/db-state.js';
import { inRead, type TxnState } from '../state/txn-state.js';
import { enterWrite } from '../write/put-delete.js';
import type { WriteScheduler } from '../write/scheduler.js';
import { toText } from './position.js';

/** The log is stored as an index with this name, which no other can have. */
const NAME = Buffer.alloc(0);

const limit: Rule = (value) =>
  value === Infinity || (Number.isSafeInteger(value) && (value as number) > 0)
    ? undefined
    : 'a positive integer, or Infinity';

function definitionOf(options: object | undefined): Buffer {
  const rules = { maxAge: limit, maxBytes: limit };
  const { maxAge = 86_400_000, maxBytes = 2 ** 30 } = readOptions<
    Record<keyof typeof rules, number>
  >(options as never, rules);
  const out = Program.begin(Content.Bytes).finish();
  for (const each of [maxAge, maxBytes]) out.putInteger(Math.min(each, Number.MAX_SAFE_INTEGER));
  return Buffer.from(out.buffer, 0, 4 * out.size);
}

export async function keepChanges(
  db: DbState,
  scheduler: WriteScheduler,
  options: object | boolean | undefined,
): Promise<void> {
  const words =
    options === false ? undefined : definitionOf(options === true ? undefined : options);
  if (words) db.refuseDuplicates('change log');
  const keep = (txn: TxnState): boolean => {
    enterWrite(txn, db);
    return words ? native.keepChanges(words) : native.dropIndex(NAME);
  };
  if (words && db.env.readOnly && inRead(db.env, keep)) return;
  await scheduler.enqueue(keep);
}

export function endOfLog(txn: TxnState, db: DbState): Buffer {
  txn.enter(db);
  txn.walker = 0;
  const position = native.changePosition();
  if (position) return position;
  throw new LmviewError(
    'ERR_NO_CHANGE_LOG',
    `No changes are kept for ${describeDatabase(db.slot.name)}. Await its keepChanges() first.`,
  );
}

export const changePosition = (txn: TxnState, db: DbState): string => toText(endOfLog(txn, db));
