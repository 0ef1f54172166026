// Which characters a RegExp with the flags `iu` takes for the same. The runtime's own RegExp says,
// so that the two agree under every version of Unicode.

const CASED = /[\p{Cased}\p{Changes_When_Casefolded}\p{Changes_When_Casemapped}]/gu;
/** No later plane has a letter with cases. */
const END_OF_CASES = 0x20000;
/** The Kelvin sign and the long s, the only others that match ASCII. They save most queries the search. */
const BESIDE_ASCII: Readonly<Record<string, string>> = { k: '\u212a', s: '\u017f' };

let casedCharacters: string | undefined;
const classes = new Map<string, readonly string[]>();

function listCased(): string {
  let all = '';
  for (let start = 0; start < END_OF_CASES; start += 4096) {
    const block = String.fromCodePoint(...Array.from({ length: 4096 }, (_, i) => start + i));
    all += block.match(CASED)?.join('') ?? '';
  }
  return all;
}

/** The character's cases. The first stands for them all. */
function casesOf(char: string): readonly string[] {
  if (char < '\x80') {
    const lower = char.toLowerCase();
    return lower in BESIDE_ASCII ? [lower, BESIDE_ASCII[lower]] : [lower];
  }
  let cases = classes.get(char);
  if (cases) return cases;
  if (char.search(CASED) < 0) return [char];
  casedCharacters ??= listCased();
  cases = casedCharacters.match(new RegExp(char, 'giu')) ?? [char];
  if (cases[0] < '\x80') cases = casesOf(cases[0]);
  classes.set(char, cases);
  return cases;
}

/** Folds a query's operands, and notes how stored text must be folded to meet them. */
export class Folder {
  private readonly folds = new Map<string, string>();

  fold(text: string): string {
    let folded = '';
    for (const char of text) {
      const cases = casesOf(char);
      for (let i = 1; i < cases.length; i++) this.folds.set(cases[i], cases[0]);
      folded += cases[0];
    }
    return folded;
  }

  /** Pairs of code points, in order. ASCII needs none. */
  pairs(): Int32Array {
    const pairs = Array.from(this.folds, (pair) =>
      pair.map((char) => char.codePointAt(0) as number),
    );
    return Int32Array.from(pairs.sort((a, b) => a[0] - b[0]).flat());
  }
}
