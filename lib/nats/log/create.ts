// Creating the stream of a log.
import { LmviewError } from '../../errors.js';
import type { Log, LogBounds } from './log.js';
import { apiCodeOf, nats } from './peers.js';
import { ApiCode, Doubt, hasApiCode, refused } from './refusals.js';
import { listenersOn } from './twins.js';

const DEFAULT_COPIES = 3;
/** Ask again, and another server may answer, or another replica's stream may show. */
const PASSING = [ApiCode.NoPeers, ApiCode.NoLeader, ApiCode.NoResources, ApiCode.NameInUse];

/** The most that the account lets one stream have, or 0 if it names no limit. */
export async function largestStream(log: Log, copies: number): Promise<number> {
  const account = await (await log.manager).getAccountInfo();
  const tiers = account.tiers as Record<string, Pick<typeof account, 'limits'>> | undefined;
  return Math.max(0, (tiers?.[`R${copies}`] ?? account).limits.storage_max_stream_bytes);
}

async function addStream(log: Log, copies: number, maxBytes?: number): Promise<void> {
  try {
    // The duplicate window is left to the server, which may limit it. The ledger drops duplicates too.
    await (
      await log.manager
    ).streams.add({
      name: log.stream,
      subjects: [log.subject],
      num_replicas: copies,
      storage: nats.StorageType.File,
      // At a limit, refusing a write is better than dropping one.
      discard: nats.DiscardPolicy.New,
      max_bytes: maxBytes,
    });
  } catch (error) {
    // Only JetStream knows whether it is a cluster: a lone leaf has a cluster's name, and a domain
    // may lie elsewhere.
    if (hasApiCode(error, ApiCode.NotClustered) && log.options.copies === undefined && copies > 1)
      return addStream(log, 1, maxBytes);
    const needsLimit = hasApiCode(error, ApiCode.MaxBytesRequired) && maxBytes === undefined;
    const limit = needsLimit ? await largestStream(log, copies) : 0;
    if (limit > 0) return addStream(log, copies, limit);
    const isPassing = apiCodeOf(error) === undefined || hasApiCode(error, ...PASSING);
    throw isPassing ? error : refused(`The stream "${log.stream}" cannot be created`, error);
  }
}

export async function createLog(log: Log): Promise<LogBounds> {
  const { stream, subject } = log;
  const isOurs = (streams: string[]): boolean => streams.includes(stream);
  // It may also be one that another replica has just made here, which the next try finds.
  if (isOurs(await listenersOn(log.connection, subject, isOurs))) {
    throw new Doubt(
      new LmviewError(
        'ERR_LOG_REFUSED',
        `A stream "${stream}" in another JetStream domain already takes the batches on ${subject}, and a ` +
          'second would differ from it. To follow it, pass its `domain`. Otherwise use another name.',
      ),
    );
  }
  await addStream(log, log.options.copies ?? DEFAULT_COPIES);
  const bounds = await log.bounds();
  if (!bounds) throw new Error('The new stream is not there yet.');
  return bounds;
}
