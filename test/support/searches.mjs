// Random texts and searches, and the plain loop that answers them.

const VOCABULARY = [
  ...[
    'red',
    'Red',
    'RED',
    'tired',
    'redder',
    'wool',
    'merino',
    'the',
    'the',
    'the',
    'of',
    'a',
    '42',
  ],
  ...[
    'café',
    'cafe',
    'CAFÉ',
    'cafe\u0301',
    'Straße',
    'STRASSE',
    'Müller',
    'İstanbul',
    'ısı',
    'ΟΔΟΣ',
    'οδος',
  ],
  ...['Москва', 'МОСКВА', 'ёж', '東京', '京都', '東京都', 'ラーメン', 'iPhoneケース', '😀', 'a😀b'],
  ...['x'.repeat(199), 'x'.repeat(200), `${'x'.repeat(600)}y`, `${'x'.repeat(600)}z`],
];
const SEPARATORS = [' ', ' ', ' ', ', ', '-', '. ', '\n', '\0', '’', '\ufffd'];
const UNSPACED = /[\p{sc=Han}\p{sc=Katakana}ー]/u;

/** Right for the vocabulary above. FTS5 is the oracle for all other characters. */
export function wordsOf(text) {
  const folded = text
    .replace(/\p{sc=Latin}\p{M}*/gu, (letter) => letter.normalize('NFD')[0])
    .toLowerCase()
    .replaceAll('ς', 'σ');
  return folded.replace(new RegExp(UNSPACED, 'gu'), ' $& ').match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** Some words are in most records, and some in a few. */
export const randomWord = (random) =>
  random(3)
    ? random.pick(VOCABULARY.slice(0, 1 + random(VOCABULARY.length)))
    : `w${random(1 + random(300))}`;

export function randomText(random, most = 8) {
  const count = random(200) === 0 ? 900 : random(most);
  return Array.from({ length: count }, () => randomWord(random) + random.pick(SEPARATORS)).join('');
}

/** Gives a `search`, and its phrases for the plain loop. */
export function randomSearch(random, allFields) {
  const phrases = [];
  const parts = Array.from({ length: 1 + random(1 + random(4)) }, () => {
    const [quoted, excluded] = [random(5) === 0, random(7) === 0];
    let text = Array.from({ length: quoted ? 1 + random(3) : 1 }, () => randomWord(random)).join(
      ' ',
    );
    if (random(6) === 0) text = [...text].slice(0, 1 + random(3)).join('');
    const runs =
      quoted || excluded ? [text] : text.split(new RegExp(`((?:${UNSPACED.source})+)|😀`, 'u'));
    for (const words of runs.map((run) => wordsOf(run ?? '')))
      if (words.length > 0) phrases.push({ words, excluded });
    return (excluded ? '-' : '') + (quoted ? `"${text}"` : text);
  });
  const some = allFields.filter(() => random(2));
  const fields = (random(2) || some.length === 0 ? allFields : some).toSorted(() => random(3) - 1);
  const search = { text: parts.join(' '), fields };
  if (random(2)) search.match = 'any';
  if (random(3) === 0) search.prefix = true;
  if (random(3) === 0) search.weights = { [random.pick(fields)]: random.pick([3, 0.25, 0, 1]) };
  return { search, phrases };
}

const known = new WeakMap();

/** The words of each text of a field. */
function itemsOf(value, path) {
  if (!known.has(value)) known.set(value, {});
  return (known.get(value)[path] ??= path
    .split('.')
    .reduce((owners, name) => owners.flatMap((owner) => owner?.[name]), [value])
    .filter((item) => typeof item === 'string')
    .map(wordsOf));
}

/** Takes `{ key, value }` in key order, and gives those that match, each with its score. */
export function plainSearch(entries, { search, phrases }) {
  const { fields, weights = {}, match, prefix } = search;
  const countIn = (item, { words }, isLast) =>
    item.filter((_, start) =>
      words.every((word, i) =>
        prefix && isLast && i === words.length - 1
          ? item[start + i]?.startsWith(word)
          : item[start + i] === word,
      ),
    ).length;
  const sum = (items, numberOf) => items.reduce((total, item) => total + numberOf(item), 0);
  const documents = entries.map((entry) => ({
    entry,
    length: sum(fields, (path) => sum(itemsOf(entry.value, path), (item) => item.length)),
    counts: phrases.map((phrase, i) =>
      fields.map((path) =>
        sum(itemsOf(entry.value, path), (item) => countIn(item, phrase, i === phrases.length - 1)),
      ),
    ),
  }));
  const has = ({ counts }, i) => counts[i].some((count) => count > 0);
  const average = sum(documents, ({ length }) => length) / documents.length;
  const idfs = phrases.map((_, i) => {
    const hits = sum(documents, (document) => has(document, i));
    const idf = Math.log((documents.length - hits + 0.5) / (hits + 0.5));
    return idf > 0 ? idf : 1e-6;
  });
  const wanted = [...phrases.keys()].filter((i) => !phrases[i].excluded);
  const scoreOf = ({ counts, length }) =>
    sum(wanted, (i) => {
      const frequency = sum(
        [...fields.keys()],
        (field) => (weights[fields[field]] ?? 1) * counts[i][field],
      );
      return (
        idfs[i] *
        ((frequency * (1.2 + 1)) / (frequency + 1.2 * (1 - 0.75 + (0.75 * length) / average)))
      );
    });
  return documents
    .filter(
      (document) =>
        wanted.length > 0 && wanted[match === 'any' ? 'some' : 'every']((i) => has(document, i)),
    )
    .filter((document) => !phrases.some(({ excluded }, i) => excluded && has(document, i)))
    .map((document) => ({ ...document.entry, score: scoreOf(document) }));
}
