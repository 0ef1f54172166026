// Creating the stream of a log.
import { randomUUID } from 'node:crypto';
import { LmviewError } from '../../errors.js';
import { allowedMaxBytes } from './account.js';
import { type Log, type LogBounds, REQUEST_MILLISECONDS } from './log.js';
import { apiCodeOf, nats } from './peers.js';
import { ApiCode, Doubt, hasApiCode, refused } from './refusals.js';
import { listenersOn } from './twins.js';

const DEFAULT_COPIES = 3;
/** Ask again, and another server may answer, or another replica's stream may show. */
const PASSING = [ApiCode.NoPeers, ApiCode.NoLeader, ApiCode.NoResources, ApiCode.NameInUse];

/** Of the account's room. The rest is for two snapshots, as the old one stays until the new one is whole. */
const LOG_SHARE = 1 / 3;

/**
 * Only JetStream knows whether it is a cluster: a lone leaf has a cluster's name, and a domain may lie
 * elsewhere. A lone server says so to any request about leaders, and this one names no real consumer.
 */
async function isLoneServer({ connection, client, stream }: Log): Promise<boolean> {
  const subject = `${client.apiPrefix}.CONSUMER.LEADER.STEPDOWN.${stream}.${randomUUID()}`;
  const answer = await connection.request(subject, '', { timeout: REQUEST_MILLISECONDS });
  return (
    answer.json<{ error?: { err_code?: ApiCode } }>().error?.err_code === ApiCode.ClusterRequired
  );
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
    if (apiCodeOf(error) === undefined || hasApiCode(error, ...PASSING)) throw error;
    if (hasApiCode(error, ApiCode.MaxBytesRequired) && maxBytes === undefined) {
      const limit = await allowedMaxBytes(log, copies, LOG_SHARE);
      if (limit < Infinity) return addStream(log, copies, limit);
    }
    // A lone server checks the account's limits for all the copies before it says that it has one.
    const takesOne =
      copies > 1 &&
      log.options.copies === undefined &&
      (hasApiCode(error, ApiCode.NotClustered) || (await isLoneServer(log).catch(() => false)));
    if (takesOne) return addStream(log, 1);
    throw refused(`The stream "${log.stream}" cannot be created`, error);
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
