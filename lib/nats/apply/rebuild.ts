// Puts the log's data in place of a folder's that cannot be trusted. They are built in a file of
// their own first, so the folder keeps what it has if the log fails, and its checkpoint never goes
// back under another process that follows the log there.
import { open } from '../../index.js';
import { vouchForReplica } from '../../store/for-replicas.js';
import type { Log } from '../log/log.js';
import { parseMessage } from '../log/message.js';
import type { Reader } from '../log/reader.js';
import { type Delivery, LogApplier } from './applier.js';
import { MAX_DBS, restore } from './restore.js';

async function replay(
  reader: Reader,
  applier: LogApplier,
  end: number,
  signal: AbortSignal,
): Promise<void> {
  while (applier.checkpoint.position < end) {
    signal.throwIfAborted();
    const start = applier.checkpoint.position;
    const deliveries: Delivery[] = [];
    await reader.fetch((pulled) => {
      const { position, time } = pulled;
      deliveries.push({ position, time, message: parseMessage(pulled, position) });
    }, end - start);
    if (deliveries.at(-1)?.position !== start + deliveries.length)
      throw new Error(`The log has not sent all that follows message ${start}.`);
    await applier.apply(deliveries);
  }
}

/** @param file Holds a snapshot, or is missing if the log is to be read from its start. */
export async function rebuild(
  applier: LogApplier,
  log: Log,
  head: number,
  file: string,
  signal: AbortSignal,
): Promise<void> {
  const env = open(file, { noSubdir: true, noSync: true, maxDbs: MAX_DBS });
  let reader: Reader | undefined;
  try {
    const scratch = new LogApplier(env, log.stream);
    await env.write((txn) => vouchForReplica(txn, scratch.checkpoint.position));
    const catchUp = async (end: number): Promise<void> => {
      const { position } = scratch.checkpoint;
      if (position < end)
        await replay((reader ??= await log.read(position + 1)), scratch, end, signal);
    };
    await catchUp(head);
    await restore(applier, env, signal, catchUp);
  } finally {
    reader?.close();
    await env.close();
  }
}
