// JSON as the text that it was written in. Parsing it would round numbers that have many digits.

const QUOTE_OR_SPACE = /"|\s+/g;
const QUOTE_OR_MARK = /["{}[\]:,]/g;
const QUOTE_OR_NUMBER = /"|-?\d[\d.eE+-]*/g;

/** Just past the string that opens at `start`. A pattern would overflow its stack on millions of escapes. */
export function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let backslashes = 0;
    while (text[end - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 0) return end + 1;
  }
  return text.length;
}

/** The first match from `from` on that lies in no string. `pattern` is global, and also matches a quote. */
function nextToken(text: string, pattern: RegExp, from: number): RegExpExecArray | null {
  pattern.lastIndex = from;
  for (;;) {
    const match = pattern.exec(text);
    if (match?.[0] !== '"') return match;
    pattern.lastIndex = endOfString(text, match.index);
  }
}

function* tokens(text: string, pattern: RegExp): Generator<RegExpExecArray> {
  let match = nextToken(text, pattern, 0);
  for (; match; match = nextToken(text, pattern, match.index + match[0].length)) yield match;
}

/** Whether a double would hold another integer than this one, or no finite number. */
export function isBeyondDouble(number: string): boolean {
  const value = Number(number);
  return /^-?\d+$/.test(number) ? !Number.isSafeInteger(value) : !Number.isFinite(value);
}

export class JsonSource {
  private known: Map<string, JsonSource> | undefined;

  /** @param text Valid JSON, with no space between its tokens. */
  constructor(readonly text: string) {}

  /** @param text Valid JSON. */
  static compacted(text: string): JsonSource {
    let [compact, start] = ['', 0];
    for (const { 0: space, index } of tokens(text, QUOTE_OR_SPACE)) {
      compact += text.slice(start, index);
      start = index + space.length;
    }
    return new JsonSource(compact + text.slice(start));
  }

  get isObject(): boolean {
    return this.text.startsWith('{');
  }

  get isNumber(): boolean {
    return /^[-\d]/.test(this.text);
  }

  /** Empty for anything but an object. The last of two equal names wins. */
  get members(): ReadonlyMap<string, JsonSource> {
    if (this.known) return this.known;
    const members = (this.known = new Map<string, JsonSource>());
    if (!this.isObject) return members;
    let [depth, start] = [0, 1];
    let name: string | undefined;
    for (const { 0: token, index } of tokens(this.text, QUOTE_OR_MARK)) {
      if (depth === 1 && token === ':') {
        name = JSON.parse(this.text.slice(start, index)) as string;
        start = index + 1;
      } else if (depth === 1 && name !== undefined && (token === ',' || token === '}')) {
        members.set(name, new JsonSource(this.text.slice(start, index)));
        start = index + 1;
      }
      if (token === '{' || token === '[') depth++;
      if (token === '}' || token === ']') depth--;
    }
    return members;
  }

  at(names: readonly string[]): JsonSource | undefined {
    return names.reduce<JsonSource | undefined>((owner, name) => owner?.members.get(name), this);
  }

  /** The first number in it that `isBeyondDouble`. */
  findNumberBeyondDouble(): string | undefined {
    if (!/\d{16}|\d[eE]\+?\d{3}/.test(this.text)) return undefined;
    for (const [number] of tokens(this.text, QUOTE_OR_NUMBER))
      if (isBeyondDouble(number)) return number;
    return undefined;
  }
}

/** An object that is put together from the text of its values. */
export class JsonBuilder {
  private readonly members = new Map<string, JsonBuilder | string>();

  /** A path within a value that has been set whole changes nothing. */
  set([name, ...rest]: readonly string[], text: string): void {
    const inner = rest.length === 0 ? text : (this.members.get(name) ?? new JsonBuilder());
    this.members.set(name, inner);
    if (typeof inner !== 'string') inner.set(rest, text);
  }

  get text(): string {
    const members = Array.from(
      this.members,
      ([name, value]) =>
        `${JSON.stringify(name)}:${typeof value === 'string' ? value : value.text}`,
    );
    return `{${members.join()}}`;
  }
}
