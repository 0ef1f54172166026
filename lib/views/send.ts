import type { EventEmitter } from 'node:events';
import type { Writable } from 'node:stream';
import { invalidArgument } from '../errors.js';
import { boolean, readOptions } from '../options.js';
import { type Bytes, isBytes, spanOf } from './bytes.js';

export interface SendOptions {
  /**
   * Whether the stream is done with a chunk when it calls back, so that it can have the map's own
   * bytes. By default true for sockets, HTTP/1 messages and file streams. Others, such as a
   * Transform, may keep the chunk, and get a copy.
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

/** The sends that wait on each stream or socket, behind one 'close' listener. */
const waiting = new WeakMap<EventEmitter, Set<() => void>>();

function onClose(emitter: EventEmitter, listener: () => void): () => void {
  let listeners = waiting.get(emitter);
  if (!listeners) {
    const created = (listeners = new Set());
    waiting.set(emitter, created);
    emitter.on('close', () => created.forEach((call) => call()));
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
  const lend = zeroCopy ?? (bytes.byteLength >= MIN_LOAN_SIZE && consumesChunks(stream));
  const dead = stream.destroyed || stream.writableEnded || socket?.destroyed;
  const { region, start, end } = spanOf(bytes);
  if (dead) return Promise.resolve(false);

  const loan = lend ? region.scope.hold(region, start, end) : undefined;
  const chunk = loan?.array ?? bytes.copy();
  let resolve!: (flushed: boolean) => void;
  const outcome = new Promise<boolean>((settle) => (resolve = settle));
  const finish = (flushed: boolean): void => {
    for (const stop of watches) stop();
    loan?.release();
    resolve(flushed);
  };
  const watches = (socket ? [stream, socket] : [stream]).map((emitter) =>
    onClose(emitter, () => finish(false)),
  );
  try {
    // A socket that is destroyed calls back without an error for the writes that it cancels.
    stream.write(chunk, (error) => finish(!error && !(socket ?? stream).destroyed));
  } catch (error) {
    finish(false);
    throw error;
  }
  return outcome;
}
