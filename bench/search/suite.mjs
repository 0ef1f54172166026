// The best 10 of WordNet's definitions, with their titles, against SQLite's FTS5.
import { SEARCHES } from './data.mjs';

export const name = 'search-top';

export const title = 'Search';

export const needs = 'query/compile/highlights.d.ts';

export const headline = 'Search, the best 10';

export const meanTarget = 2;

export const contenders = [
  { name: 'lmview', module: 'lmview' },
  { name: 'SQLite FTS5', module: 'sqlite', peer: true, needs: 'better-sqlite3' },
];

const LABELS = {
  oneRare: 'A rare word',
  oneCommon: 'A common word',
  allRare: 'All of two rare words',
  allMixed: 'All of a rare and a common word',
  allCommon: 'All of three common words',
  anyRare: 'Any of three rare words',
  anyMixed: 'Any of a rare and two common words',
  anyCommon: 'Any of three common words',
  phraseRare: 'A phrase with a rare word',
  phraseCommon: 'A phrase of common words',
  prefixRare: "A rare word's first six letters",
  prefixCommon: "A common word's first two letters",
};

export const works = Object.fromEntries(
  Object.entries(LABELS).map(([work, label]) => [
    work,
    { label, per: SEARCHES, unit: 'search', target: 1, repeats: work.endsWith('Rare') ? 25 : 1 },
  ]),
);
