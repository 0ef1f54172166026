// Splits a stream into lines of bytes, whatever editor or shell has saved it.

/** Drops a UTF-8 byte-order mark, and turns UTF-16 that has one into UTF-8. */
async function* withoutMark(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  let utf16: InstanceType<typeof TextDecoder> | undefined;
  for await (let chunk of source) {
    if (head) {
      head = Buffer.concat([head, chunk]);
      if (head.length < 3) continue;
      const mark = head.toString('hex', 0, 3);
      if (/^(fffe|feff)/.test(mark))
        utf16 = new TextDecoder(mark.startsWith('ff') ? 'utf-16le' : 'utf-16be', { fatal: true });
      chunk = mark === 'efbbbf' ? head.subarray(3) : head;
      head = undefined;
    }
    yield utf16 ? Buffer.from(utf16.decode(chunk, { stream: true })) : chunk;
  }
  if (head) yield head;
}

function join(parts: readonly Buffer[]): Buffer {
  const line = parts.length === 1 ? parts[0] : Buffer.concat(parts);
  return line.at(-1) === 0x0d ? line.subarray(0, -1) : line;
}

/**
 * Calls `take` with each line, without its LF or CRLF. The line is `take`'s to change.
 *
 * @param maxLength Asked while a line is still coming, so that a wrong file is refused early.
 */
export async function forEachLine(
  source: AsyncIterable<Buffer>,
  maxLength: () => number,
  take: (line: Buffer) => void,
): Promise<void> {
  let parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of withoutMark(source)) {
    let start = 0;
    for (let end; (end = chunk.indexOf(0x0a, start)) >= 0; start = end + 1) {
      take(join([...parts, chunk.subarray(start, end)]));
      parts = [];
      length = 0;
    }
    if (start === chunk.length) continue;
    parts.push(chunk.subarray(start));
    length += chunk.length - start;
    if (length > maxLength())
      throw new Error('The line is longer than any that a dump can have here.');
  }
  if (length > 0) take(join(parts));
}
