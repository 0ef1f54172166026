// Reading a stream in other pieces than it comes in.

/** Gives the first chunks, of this size or more together, and then the whole source again. */
export async function peek<T extends { length: number }>(
  source: AsyncIterable<T>,
  size: number,
): Promise<[T[], AsyncIterable<T>]> {
  const chunks = source[Symbol.asyncIterator]();
  const head: T[] = [];
  for (let seen = 0; seen < size;) {
    const next = await chunks.next();
    if (next.done) break;
    seen += next.value.length;
    head.push(next.value);
  }
  async function* whole(): AsyncGenerator<T> {
    yield* head;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  return [head, whole()];
}

export class ByteStream {
  private readonly chunks: AsyncIterator<Buffer>;
  private held: Buffer = Buffer.alloc(0);

  constructor(source: AsyncIterable<Buffer>) {
    this.chunks = source[Symbol.asyncIterator]();
  }

  /** The next bytes: at least `size` of them unless the stream ends first, and perhaps more. */
  async look(size: number): Promise<Buffer> {
    const parts = [this.held];
    for (let length = this.held.length; length < size;) {
      const next = await this.chunks.next();
      if (next.done) break;
      length += next.value.length;
      parts.push(next.value);
    }
    if (parts.length > 1) this.held = Buffer.concat(parts);
    return this.held;
  }

  /** Passes bytes that `look` has given. */
  skip(size: number): void {
    this.held = this.held.subarray(size);
  }
}
