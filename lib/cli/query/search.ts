// The options of a search by words.
import type { IndexInfo } from '../../index.js';
import type { DescMessage } from '../../vendor/descriptors.js';
import { CliError, oneOf, type Options } from '../command.js';
import { itemsOf, localPath } from '../schema/paths.js';
import { parseRowPath } from '../schema/row.js';

function indexedFields(indexes: readonly IndexInfo[]): string[] {
  const sets = indexes.flatMap(({ words }) => (words ? [words] : []));
  if (sets.length === 1) return sets[0];
  throw new CliError(
    `Name the fields to search with --words, since there ${sets.length > 0 ? 'are several word indexes' : 'is no word index'}.`,
  );
}

/** A query's `search`. */
export function searchOf(
  options: Options,
  type: DescMessage,
  indexes: () => readonly IndexInfo[],
): object | undefined {
  const { search: text, words, match = 'all', 'word-prefix': prefix } = options;
  if (text === undefined) {
    const stray = (['words', 'match', 'word-prefix'] as const).find((name) => options[name]);
    if (stray) throw new CliError(`--${stray} goes with --search.`);
    return undefined;
  }
  const weighted = itemsOf(words).map((item) => {
    const [, name = item, weight = '1'] = /^(.*):(\d*\.?\d+)$/s.exec(item) ?? [];
    return [localPath(parseRowPath(type, name, 'words')), Number(weight)] as const;
  });
  return {
    text,
    fields: words ? weighted.map(([path]) => path) : indexedFields(indexes()),
    weights: Object.fromEntries(weighted),
    match: oneOf('match', match, ['all', 'any']),
    prefix,
  };
}
