// The NATS client, which is an optional peer.
import type * as JetStream from '@nats-io/jetstream';
import type * as Obj from '@nats-io/obj';
import { missingPeer } from '../../errors.js';

export type { JetStream, Obj };
export type Connection = Parameters<typeof JetStream.jetstream>[0];

function load(): typeof JetStream & typeof Obj {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- optional peers
    const both: unknown[] = [require('@nats-io/jetstream'), require('@nats-io/obj')];
    return { ...(both[0] as typeof JetStream), ...(both[1] as typeof Obj) };
  } catch (cause) {
    throw missingPeer(
      'lmview/nats',
      '@nats-io/transport-node @nats-io/jetstream @nats-io/obj',
      cause,
    );
  }
}

export const nats = load();

/** JetStream's own number for an error, if a server has answered with one. */
export function apiCodeOf(error: unknown): number | undefined {
  return error instanceof nats.JetStreamApiError ? error.code : undefined;
}
