import { codec } from 'lmview';
import { atMost, formatRatio } from '../report.mjs';
import { loadDefinitions, searchesIn } from '../search/data.mjs';
import { finder, indexWords, storeDefinitions } from '../search/lmview.mjs';
import { folder, mebibytes, medianTimes, report, requirePackages } from './common.mjs';

requirePackages('search-costs', ['better-sqlite3']);
const sqlite = await import('../search/sqlite.mjs');

const definitions = loadDefinitions();
const { oneRare } = searchesIn(definitions);
const rare = new RegExp(`\\b(${oneRare.join('|')})\\b`, 'gi');

/** The copies lie between the definitions, and have the rare words spelt otherwise. */
const tenTimes = definitions.flatMap(({ id, title, gloss }) => {
  const copy = { title: title.replace(rare, '$&x'), gloss: gloss.replace(rare, '$&x') };
  return Array.from({ length: 10 }, (_, i) => ({
    id: 10 * id + i,
    ...(i === 0 ? { title, gloss } : copy),
  }));
});

const small = await indexWords(storeDefinitions(`${folder}/1`, definitions));
const large = await indexWords(storeDefinitions(`${folder}/10`, tenTimes));

function scaleRow() {
  const searching = (store) => () => {
    for (let i = 0; i < 50; i++) for (const words of oneRare) finder(store)('one', words);
  };
  const [time, base] = medianTimes([searching(large), searching(small)]);
  return [
    'Time of a search for a rare word, at 10 times the documents',
    formatRatio(time / base),
    atMost(time / base, 2),
  ];
}

/** Both count the pages that the index has, and no free ones. */
function sizeRow() {
  const ours = ['', '.data', '.changes', '.extra']
    .map((suffix) =>
      small.env.database(`lmview.0.index.1${suffix}`, { key: codec.bytes, create: false }),
    )
    .map((db) => small.env.read((txn) => txn.stat(db)))
    .reduce(
      (sum, stat) => sum + stat.pageSize * (stat.branchPages + stat.leafPages + stat.overflowPages),
      0,
    );
  const theirs = sqlite
    .indexWords(sqlite.storeDefinitions(`${folder}/sqlite`, definitions))
    .prepare(`select sum(pgsize) from dbstat where name like 'words%'`)
    .pluck()
    .get();
  return [
    "Size of a word index, against FTS5's",
    `${formatRatio(ours / theirs)} (${mebibytes(ours)} and ${mebibytes(theirs)})`,
    atMost(ours / theirs, 2),
  ];
}

report([scaleRow(), sizeRow()]);
