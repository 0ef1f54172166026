/** What is wrong at a place in the input. */
export class InputFault extends Error {
  /**
   * @param line In a file that is not text, the number of the row.
   * @param column Its number, and in a table its name too.
   */
  constructor(
    message: string,
    readonly line: number,
    readonly column?: string | number,
  ) {
    super(message);
  }
}

export function countLines(text: string, end = text.length): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0 && at < end; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** For a binary file whose parts do not fit together. */
export const damaged = (format: string, cause: string): Error =>
  new Error(`This ${format} file is cut or damaged: ${cause}.`);
