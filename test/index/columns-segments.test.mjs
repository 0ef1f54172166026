// Segments split and merge with their records, and the planner reads as few as it can.
import t from 'tap';
import { randomSource } from '../support/index.mjs';
import { randomNode, Twins } from '../support/twins.mjs';

const range = (first, end) => Array.from({ length: end - first }, (_, i) => first + i);
const totalOf = (twins) => twins.explain({ sum: ['weight'] }).segments.total;

t.test('a queue keeps few segments, and none once it is empty', async (t) => {
  const random = randomSource();
  const twins = new Twins(t);
  await twins.index(16);
  let most = 0;
  for (let end = 5; end <= 600; end += 5) {
    twins.put(range(end - 5, end).map((key) => [key, randomNode(random)]));
    if (end > 80) twins.delete(range(end - 85, end - 80));
    most = Math.max(most, totalOf(twins));
    if (end % 100 === 0) await twins.check();
  }
  t.ok(most >= 5 && most <= 8, `at most ${most} segments`);
  twins.delete(range(0, 600));
  await twins.check();
  t.ok(totalOf(twins) <= 1);
  twins.put(range(0, 40).map((key) => [key, randomNode(random)]));
  await twins.check();
});

t.test('segments split as keys come between, and merge as those go', async (t) => {
  const random = randomSource();
  const twins = new Twins(t);
  twins.put(range(0, 64).map((n) => [10 * n, randomNode(random)]));
  await twins.index(16);
  t.equal(totalOf(twins), 4);
  const between = range(0, 630).filter((key) => key % 10 !== 0);
  twins.put(between.map((key) => [key, randomNode(random)]));
  await twins.check();
  t.ok(totalOf(twins) >= 40 && totalOf(twins) <= 80);
  for (const key of between) twins.delete([key]);
  await twins.check();
  t.ok(totalOf(twins) <= 12, `${totalOf(twins)} are left`);
});

t.test('zone maps and bounds skip segments, but not their changes', async (t) => {
  const twins = new Twins(t);
  twins.put(
    range(0, 1000).map((key) => [key, { weight: key, label: `${1000 + key}`, deltas: [key] }]),
  );
  await twins.index(100);
  const cases = [
    [{ where: { weight: 250 } }, 9],
    [{ where: { weight: { gte: 199, lt: 300 } } }, 8],
    [{ where: { OR: [{ weight: 5 }, { weight: 995 }] } }, 8],
    [{ where: { weight: -1 } }, 10],
    [{ where: { label: { startsWith: '13' } } }, 9],
    [{ where: { label: { contains: '13' } } }, 0],
    [{ where: { deltas: { has: 7 } } }, 9],
    [{ where: { 'left.weight': 1 } }, 10],
    [{ gte: 300, lte: 599 }, 7],
  ];
  for (const [query, skipped] of cases)
    t.strictSame(twins.explain({ ...query, sum: ['weight'] }).segments, { total: 10, skipped });
  twins.put([[700, { weight: -1 }]]);
  const where = { weight: -1 };
  t.strictSame(
    twins.env.read((txn) => [[...txn.keys(twins.db, { where })], txn.count(twins.db, { where })]),
    [[700], 1],
  );
});

t.test('the planner chooses among a tree, columns and a scan', async (t) => {
  const twins = new Twins(t);
  twins.put(range(0, 6000).map((key) => [key, { weight: key % 1500, label: `${key % 3}` }]));
  await twins.index(500, ['label', 'weight']);
  await twins.db.createIndex('tree', { fields: ['weight'] });
  await twins.db.createIndex('other', { columns: ['label', 'maybe'] });
  const cases = [
    [{ where: { weight: 5 }, sum: ['weight'] }, /through index 'tree'/],
    [{ orderBy: { weight: 'desc' }, limit: 5 }, /through index 'tree', in its order/],
    [{ where: { weight: { gt: 100 } }, groupBy: ['label'] }, /from the columns of index 'columns'/],
    [{ groupBy: ['label'], sum: ['maybe'] }, /from the columns of index 'other'/],
    [{ orderBy: { label: 'desc' }, limit: 5 }, /from the columns/],
    [{ where: { label: '1' }, sum: ['far'] }, /^Narrow/],
    [{ where: { label: '1', far: 0 } }, /^Narrow/],
    [{ where: { OR: [{ label: '1' }, { far: 0 }] } }, /^Scan/],
    [{ orderBy: { label: 'desc' } }, /^Scan/],
    [{ sum: ['far'] }, /^Scan/],
    [{ sum: ['weight'], gte: 100, lt: 110 }, /^Scan/],
  ];
  for (const [query, pattern] of cases) {
    const { text, segments } = twins.explain(query);
    t.match(text, pattern);
    t.equal(segments !== undefined, text.includes('the columns'));
  }
  await twins.check();
});

t.test('a top N keeps the earliest ties, among the changes of several segments', async (t) => {
  const twins = new Twins(t);
  // A sort takes the segments by their least weights: the second, the first, and the third.
  const least = { 0: 2, 300: 1, 600: 3 };
  twins.put(range(0, 900).map((key) => [key, { weight: least[key] ?? 9 }]));
  await twins.index(300);
  twins.put([5, 305, 605].map((key) => [key, { weight: 1 }]));
  const query = { orderBy: { weight: 'asc' }, limit: 1 };
  t.strictSame(
    twins.env.read((txn) => [...txn.keys(twins.db, query)]),
    [5],
  );
});

t.test('records are walked through before a large dictionary is read', async (t) => {
  const random = randomSource();
  const twins = new Twins(t);
  const nodeOf = (key) => ({ label: `${(key * 7919) % 10_007}` });
  twins.put(range(0, 5000).map((key) => [key, nodeOf(key)]));
  await twins.index(2400, ['label']);
  twins.put([100, 1023, 1024, 2399, 3975, 3976].map((key) => [key, { label: '777' }]));
  const keysOf = (txn, db, query, writes) =>
    Array.from(txn.keys(db, query), (key) => (writes && txn.put(db, key, nodeOf(key + 1)), key));
  for (const contains of ['7777', '777', '77', '7']) {
    for (const bounds of [{}, { gte: random(5000) }, { lt: random(5000) }, { limit: 2 }]) {
      for (const reverse of [false, true]) {
        const query = { where: { label: { contains } }, reverse, ...bounds };
        const [found, expected] = twins.env.writeSync((txn) =>
          [twins.db, twins.plain].map((db) => [
            txn.count(db, query),
            keysOf(txn, db, query, false),
            keysOf(txn, db, query, contains === '77'),
          ]),
        );
        t.strictSame(found, expected);
      }
    }
  }
  await twins.check();
});

t.test('pages go on within ties, in chunks and among changes', async (t) => {
  const twins = new Twins(t);
  twins.put(range(0, 300).map((key) => [key, { weight: key % 2 }]));
  await twins.index(200);
  twins.put([7, 250].map((key) => [key, { weight: 1 - (key % 2) }]));
  for (const reverse of [false, true]) {
    const query = { orderBy: { weight: 'asc' }, reverse };
    const keys = [];
    for (let page = {}; keys.length === 0 || page.after;) {
      page = await twins.db.find({ ...query, limit: 7, after: page.after });
      keys.push(...page.entries.map(({ key }) => key));
    }
    t.strictSame(
      keys,
      twins.env.read((txn) => [...txn.keys(twins.plain, query)]),
    );
  }
});
