// The names that an inferred message gives to a file's columns.

/** The one field of a message that wraps an item which a list cannot hold bare. */
export const WRAPPED = 'value';

/** CEL could not name a field that is spelled as one of its own words, nor a query one of its operators. */
const RESERVED =
  /^(true|false|null|in|as|break|const|continue|else|for|function|if|import|let|loop|package|namespace|return|var|void|while|AND|OR|NOT)$/;

const isUsable = (name: string): boolean => /^_?[A-Za-z]\w*$/.test(name) && !RESERVED.test(name);

/** The heading itself, unless protoc refuses that as a JSON name. */
export const jsonNameFor = (heading: string): string =>
  heading
    .replace(/^\[(.*)\]$/s, '($1)')
    .replaceAll('\0', ' ')
    .toWellFormed() || '_';

function identifierFor(heading: string, index: number): string {
  const name = heading
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .replaceAll('ß', 'ss')
    .split(/[^a-z\d]+/)
    .filter((word) => word !== '')
    .join('_');
  if (isUsable(name)) return name;
  return RESERVED.test(name) ? `${name}_` : `field_${name || index + 1}`;
}

/** protoc, and the code that it generates, cannot tell two fields apart that differ only in these. */
const essenceOf = (name: string): string => name.toLowerCase().replaceAll('_', '');

/** A heading that is an identifier stays as it is, unless an earlier one is too like it. */
export function fieldNamesFor(headings: readonly string[]): string[] {
  const taken = new Set<string>();
  const claim = (name: string): boolean =>
    !taken.has(essenceOf(name)) && Boolean(taken.add(essenceOf(name)));
  const spellings = new Set(headings);
  const kept = headings.map((heading) => isUsable(heading) && claim(heading));
  /** Where the count goes on, so that many headings with one name take no quadratic time. */
  const counts = new Map<string, number>();
  return headings.map((heading, i) => {
    if (kept[i]) return heading;
    const base = identifierFor(heading, i);
    for (let count = counts.get(base) ?? 1; ; count++) {
      const name = count > 1 ? `${base}_${count}` : base;
      counts.set(base, count);
      if (!spellings.has(name) && claim(name)) return name;
    }
  });
}

/** In Pascal case, as messages are named. */
export function typeNameFor(name: string): string {
  const words = identifierFor(name.replace(/(?<=[a-z])(?=[A-Z])/g, ' '), 0).split('_');
  return words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
}
