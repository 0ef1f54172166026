// Cuts a stream of JSON into its objects: lines of them, one array, or any number in a row.
import { quote } from '../../output.js';
import { InputFault } from '../input/fault.js';
import { MAX_ROW } from '../input/row.js';

export interface JsonText {
  readonly text: string;
  readonly line: number;
  readonly column: number;
}

/** What may come next, between objects. */
const NEXT: Readonly<Record<string, Readonly<Record<string, string | undefined>>>> = {
  start: { '{': 'start', '[': 'first' },
  first: { '{': 'item', ']': 'start' },
  item: { ',': 'comma', ']': 'start' },
  comma: { '{': 'item', ']': 'start' },
};

export async function* jsonObjects(source: AsyncIterable<string>): AsyncGenerator<JsonText[]> {
  let [line, column, depth] = [1, 0, 0];
  let [inString, escaped] = [false, false];
  let state = 'start';
  let open = { text: '', line, column };
  for await (const chunk of source) {
    const found: JsonText[] = [];
    let from = 0;
    let fault: InputFault | undefined;
    for (let i = 0; i < chunk.length && !fault; i++) {
      const char = chunk[i];
      column++;
      if (char === '\n') {
        if (inString) fault = new InputFault('A string is not closed.', line, column);
        line++;
        column = 0;
      } else if (inString) {
        inString = escaped || char !== '"';
        escaped = !escaped && char === '\\';
      } else if (depth > 0) {
        inString = char === '"';
        if (char === '{') depth++;
        if (char === '}' && --depth === 0)
          found.push({ ...open, text: open.text + chunk.slice(from, i + 1) });
      } else if (char.trim() !== '' && char !== '\x1e' && char !== '\x1a') {
        const next = NEXT[state][char];
        if (!next)
          fault = new InputFault(
            `Expected ${Object.keys(NEXT[state]).join(' or ')}, not ${quote(chunk.slice(i).split(/[\r\n]/)[0])}. Each row must be a JSON object.`,
            line,
            column,
          );
        state = next ?? state;
        if (char !== '{') continue;
        depth = 1;
        from = i;
        open = { text: '', line, column };
      }
    }
    yield found;
    if (fault) throw fault;
    if (depth > 0) open.text += chunk.slice(from);
    if (depth > 0 && open.text.length > MAX_ROW) break;
  }
  if (depth > 0)
    throw new InputFault(
      `This object is not closed${open.text.length > MAX_ROW ? ' within 64 MiB. If it holds the rows in an array, name that with --rows' : ''}.`,
      open.line,
      open.column,
    );
  if (state !== 'start') throw new InputFault('The array is not closed.', line, column + 1);
}
