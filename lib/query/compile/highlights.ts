import { invalidArgument } from '../../errors.js';
import { native } from '../../native/addon.js';
import { encodeCanonical } from '../../views/encoding/utf8.js';
import { isText, type Text } from '../../views/text.js';
import { readSearch } from './words.js';

/** The part of a `search` that says what to look for. */
export interface SearchText {
  /** What a person has typed. Quotes make a phrase, and a leading `-` excludes. */
  text: string;
  /** Whether a record must have all of the words, as by default, or only one. */
  match?: 'all' | 'any';
  /** Whether the last word may be the start of a word. */
  prefix?: boolean;
}

/**
 * Where a search's words and phrases lie in a text: `[start, end]` for each, in order, as `slice`
 * takes them. Those that overlap are one.
 *
 * @param search A query's `search`, or just its text.
 */
export function highlights(
  text: string | Text,
  search: string | (SearchText & { fields?: unknown; weights?: unknown }),
): [start: number, end: number][] {
  const whole = isText(text) ? text.toString() : text;
  if (typeof whole !== 'string') throw invalidArgument('The text', 'a string or a Text', text);
  const { text: typed, prefix } = readSearch(
    typeof search === 'string' ? { text: search } : search,
  );
  const offsets = native.highlights(encodeCanonical(whole), encodeCanonical(typed), prefix);
  return Array.from({ length: offsets.length / 2 }, (_, i) => [offsets[2 * i], offsets[2 * i + 1]]);
}
