// Searching by words, and the indexes for it, from the command line.
import { join } from 'node:path';
import t from 'tap';
import { tempFolder } from '../support/index.mjs';
import { lmview } from '../support/towns.mjs';

const path = join(tempFolder(), 'data');
const ROWS = [
  { id: 1, title: 'Hat', about: 'red wool' },
  { id: 2, title: 'Red café cup', about: 'china' },
  { id: 3, title: 'Sock', about: 'tired wool' },
  { id: 4, title: 'Pan', about: 'iron' },
  { id: 5, title: 'Pot', about: 'iron' },
];
const on = (command, ...args) => lmview([...command.split(' '), path, ...args, '--db', 'shop']);
const ids = (...args) =>
  on('query', ...args, '--select', 'id', '--format', 'csv')
    .split(/\s+/)
    .slice(1)
    .join('');
lmview(['import', path, '--db', 'shop', '--as', 'json', '--key', 'id'], JSON.stringify(ROWS));

t.test('without an index', async (t) => {
  t.equal(ids('--search', 'red', '--words', 'title,about'), '12');
  t.equal(ids('--search', 'red', '--words', 'title:5,about'), '21');
  t.match(on('query', '--search', 'red'), /Name the fields to search with --words/);
  t.match(on('query', '--match', 'any'), /--match goes with --search/);
});

t.test('with one', async (t) => {
  t.equal(on('index create', 'text', '--words', 'title,about'), '');
  t.match(on('index list'), /text +words +title,about +no +ready +5/);
  t.equal(ids('--search', 'wool -tired'), '1');
  t.equal(ids('--search', 'sock caf', '--match', 'any', '--word-prefix', '--order-by', 'id'), '23');
  t.equal(on('query', '--search', 'iron', '--count'), '2\n');
  t.match(on('query', '--search', 'iron', '--explain'), /^Search .* through index 'text'/);
  const line = on('query', '--search', 'cafe');
  t.match(JSON.parse(line), { score: Number, value: ROWS[1] });
  t.equal(lmview(['import', path, '--db', 'found', '--as', 'json', '--rows', 'entries'], line), '');
});

t.test('an index that ignores case', async (t) => {
  t.equal(on('index create', 'title', '--fields', 'title', '--unique', '--ignore-case'), '');
  t.match(lmview(['import', path, '--db', 'shop'], '{"id":6,"title":"HAT"}'), /unique/i);
  t.match(on('index create', 'x', '--words', 'title', '--ignore-case'), /goes with --fields/);
});
