import type { EventEmitter } from 'node:events';
import type { Writable } from 'node:stream';
import { invalidArgument } from '../errors.js';
import { boolean, readOptions } from '../util/options.js';
import { type Bytes, isBytes, spanOf } from './bytes.js';
import { cached } from '../util/cached.js';

export interface SendOptions {
  /**
   * Whether the stream is done with a chunk when it calls back, so that it can have the map's own
   * bytes. By default true for sockets, HTTP/1 messages and file streams. Others, such as a
   * Transform, may keep the chunk, and get a copy. So does any whose `write` has been replaced.
   */
  zeroCopy?: boolean;
}

/** Below this many bytes a copy costs less than a loan. */
const MIN_LOAN_SIZE = 64 * 1024;

/** The modules are loaded on first use, to keep them out of our own load time. */
function consumesChunks(stream: Writable): boolean {
  return (
    stream instanceof process.getBuiltinModule('node:net').Socket ||
    stream instanceof process.getBuiltinModule('node:fs').WriteStream ||
    stream instanceof process.getBuiltinModule('node:http').OutgoingMessage
  );
}

/** Middleware such as Express's compression replaces `write` with one that may never call back. */
function hasOwnWrite(stream: Writable): boolean {
  const types = [
    () => process.getBuiltinModule('node:stream').Writable,
    () => process.getBuiltinModule('node:http').OutgoingMessage,
    () => process.getBuiltinModule('node:http2').Http2ServerResponse,
  ];
  return !types.some((type) => stream.write === type().prototype.write);
}

/** The sends that wait on each stream or socket, behind one listener for each event. */
const waiting = cached<EventEmitter, Map<string, Set<() => void>>>(() => new Map());

function watch(emitter: EventEmitter, event: string, listener: () => void): () => void {
  let listeners = waiting(emitter).get(event);
  if (!listeners) {
    const created = (listeners = new Set());
    waiting(emitter).set(event, created);
    emitter.on(event, () => created.forEach((call) => call()));
  }
  listeners.add(listener);
  return () => listeners.delete(listener);
}

/**
 * Writes stored bytes to a stream without copying them. Call it inside the transaction; the
 * snapshot is then held until the bytes are flushed or the stream closes, though the transaction
 * ends. It does not end the stream.
 *
 * @returns true once the stream has taken the bytes, and false if it died first. It never rejects:
 * the stream's errors stay the stream's.
 */
export function send(bytes: Bytes, stream: Writable, options?: SendOptions): Promise<boolean> {
  if (!isBytes(bytes)) throw invalidArgument('The value', 'a Bytes', bytes);
  const { write, on } = Object(stream) as Partial<Writable>;
  if (!write || !on) throw invalidArgument('The stream', 'a Writable', stream);
  const { zeroCopy } = readOptions(options, { zeroCopy: boolean });
  // A pipelined HTTP response is not told when its connection dies.
  const socket = (stream as { req?: { socket?: Writable } }).req?.socket;
  const wrapped = hasOwnWrite(stream);
  const lend =
    !wrapped && (zeroCopy ?? (bytes.byteLength >= MIN_LOAN_SIZE && consumesChunks(stream)));
  const dead = stream.destroyed || stream.writableEnded || socket?.destroyed;
  const { region, start, end } = spanOf(bytes);
  if (dead) return Promise.resolve(false);

  const loan = lend ? region.scope.hold(region, start, end) : undefined;
  const chunk = loan?.array ?? bytes.copy();
  let resolve!: (flushed: boolean) => void;
  const outcome = new Promise<boolean>((settle) => (resolve = settle));
  let settled = false;
  const finish = (flushed: boolean): void => {
    settled = true;
    for (const stop of watches) stop();
    loan?.release();
    resolve(flushed);
  };
  const watches = (socket ? [stream, socket] : [stream]).map((emitter) =>
    watch(emitter, 'close', () => finish(false)),
  );
  try {
    // A socket that is destroyed calls back without an error for the writes that it cancels.
    const hasRoom = stream.write(chunk, (error) => finish(!error && !(socket ?? stream).destroyed));
    if (wrapped && hasRoom !== false) finish(true);
    else if (wrapped && !settled)
      watches.push(...['drain', 'finish'].map((event) => watch(stream, event, () => finish(true))));
  } catch (error) {
    finish(false);
    throw error;
  }
  return outcome;
}
