/** What is wrong at a place in the input. */
export class InputFault extends Error {
  /** @param column Its number, and in a table its name too. */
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

export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
}
