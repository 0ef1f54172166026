// Finds the array of rows within a JSON document.
import { quote } from '../../output.js';

/** The most that is kept of a name, of the way to a value, and of the arrays that an error lists. */
const [MAX_NAME, MAX_DEPTH, MAX_LISTED] = [10_000, 1000, 8];

interface Level {
  readonly closer: string;
  /** In an object: the last string outside a value, as it is written. */
  name?: string;
}

function nameOf({ name }: Level): string | undefined {
  try {
    return JSON.parse(name ?? '') as string;
  } catch {
    return undefined;
  }
}

/** Follows the brackets and the names of a document. It checks no more than that they are closed. */
class Walk {
  readonly levels: Level[] = [];
  /** The paths of the arrays that lie in objects alone. */
  readonly arrays = new Set<string>();
  inString = false;
  /** The depth at which the wanted array has opened, while it is open. */
  private arrayDepth: number | undefined;
  private escaped = false;
  private lastString = '';
  found = false;

  constructor(private readonly names: readonly string[]) {}

  /** Whether the character belongs to the wanted array. */
  step(char: string): boolean {
    const wasWithin = this.arrayDepth !== undefined;
    if (this.inString) {
      if (!wasWithin && this.lastString.length < MAX_NAME) this.lastString += char;
      this.inString = this.escaped || char !== '"';
      this.escaped = !this.escaped && char === '\\';
    } else if (char === '"') {
      this.inString = true;
      this.lastString = char;
    } else if (char === ':' && this.levels.length > 0) {
      this.levels[this.levels.length - 1].name = this.lastString;
    } else if (char === '{' || char === '[') {
      if (char === '[' && !wasWithin) this.openArray();
      if (this.levels.push({ closer: char === '{' ? '}' : ']' }) > MAX_DEPTH)
        throw new Error(`It is nested more than ${MAX_DEPTH} deep.`);
    } else if (char === '}' || char === ']') {
      // Within the array, the reader of its rows can say where the fault is.
      if (this.levels.pop()?.closer !== char && !wasWithin)
        throw new Error(`This is not JSON: a ${char} closes nothing.`);
      if (this.levels.length === this.arrayDepth) this.arrayDepth = undefined;
    }
    return wasWithin || this.arrayDepth !== undefined;
  }

  private openArray(): void {
    if (this.levels.some(({ closer }) => closer === ']')) return;
    const path = this.levels.map(nameOf);
    if (path.length > 0 && this.arrays.size < MAX_LISTED) this.arrays.add(path.join('.'));
    if (path.length !== this.names.length || path.some((name, i) => name !== this.names[i])) return;
    this.arrayDepth = path.length;
    this.found = true;
  }
}

/** The text with all but the array at `names` blanked out, so that its rows keep their lines and columns. */
export async function* arrayWithin(
  source: AsyncIterable<string>,
  names: readonly string[],
): AsyncGenerator<string> {
  const walk = new Walk(names);
  for await (const chunk of source) {
    let [shown, start, isWithin] = ['', 0, false];
    const flush = (end: number): void => {
      const part = chunk.slice(start, end);
      shown += isWithin ? part : part.replace(/[^\n]/g, ' ');
      start = end;
    };
    for (let i = 0; i < chunk.length; i++) {
      if (walk.step(chunk[i]) === isWithin) continue;
      flush(i);
      isWithin = !isWithin;
    }
    flush(chunk.length);
    yield shown;
  }
  if (walk.levels.length > 0 || walk.inString) throw new Error('The document is not closed.');
  if (walk.found) return;
  const others = [...walk.arrays].map(quote).join(', ');
  throw new Error(
    `It has no array ${quote(names.join('.'))}${others && `, but ${others}`}. See --rows.`,
  );
}
