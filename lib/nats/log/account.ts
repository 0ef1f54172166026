// What the account's limits leave for a stream of so many copies. Infinity stands for no limit.
import type { Log } from './log.js';
import { nats } from './peers.js';

interface Limits {
  readonly isTiered: boolean;
  /** For all copies together, as is `used`. */
  readonly total: number;
  readonly used: number;
  readonly perStream: number;
}

async function limitsOf(log: Log, copies: number): Promise<Limits> {
  const account = await (await log.manager).getAccountInfo();
  const tier = (account.tiers as Record<string, typeof account | undefined> | undefined)?.[
    `R${copies}`
  ];
  const { limits, storage } = tier ?? account;
  const orNone = (limit: number): number => (limit > 0 ? limit : Infinity);
  return {
    isTiered: tier !== undefined,
    // A tier states its limit for one copy.
    total: orNone(limits.max_storage) * (tier ? copies : 1),
    perStream: orNone(limits.storage_max_stream_bytes),
    used: storage,
  };
}

/** How many more bytes it can store. */
export async function freeBytes(log: Log, copies: number): Promise<number> {
  const { total, used } = await limitsOf(log, copies);
  return Math.max(0, Math.floor((total - used) / copies));
}

/** The `max_bytes` of a new stream that takes at most this share of what other streams have not reserved. */
export async function allowedMaxBytes(log: Log, copies: number, share: number): Promise<number> {
  const { isTiered, total, perStream } = await limitsOf(log, copies);
  if (total === Infinity) return perStream;
  let left = total;
  for await (const { config } of (await log.manager).streams.list()) {
    if (config.storage === nats.StorageType.File && (!isTiered || config.num_replicas === copies))
      left -= Math.max(0, config.max_bytes) * config.num_replicas;
  }
  // With nothing left, the server gives its reason for refusing a single byte.
  return Math.max(1, Math.min(perStream, Math.floor((left * share) / copies)));
}
