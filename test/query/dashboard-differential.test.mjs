// Computed values, joins, unnest, groups and pages give the answers of the plain loop.
import t from 'tap';
import { compareEveryWay, Comparison } from '../support/dashboards/compare.mjs';
import { calendarQuery, randomQuery } from '../support/dashboards/random-queries.mjs';
import { ZONES } from '../support/dashboards/random-values.mjs';
import { Tables } from '../support/dashboards/tables.mjs';
import { randomSource, SCALE, SEED } from '../support/index.mjs';

/** The table on which every unit of time is also tried in every zone. */
const CALENDAR_SIZE = 400;
/** A batch holds 256 to 2,048 rows, so the larger tables take several. */
const CASES = [
  { size: 0, queries: 10 },
  { size: 12, queries: 120 },
  { size: 50, queries: 130 },
  { size: CALENDAR_SIZE, queries: 40 },
  { size: 2600, queries: 30 },
];
const WRITES = 20;

for (let round = 0; round < SCALE; round++) {
  for (const [index, { size, queries }] of CASES.entries()) {
    const odd = (round + index) % 2 === 1;
    t.test(`round ${round}, ${size} ${odd ? 'odd' : 'tidy'} orders`, async (t) => {
      const random = randomSource(SEED + round * CASES.length + index);
      const tables = new Tables(t, random, { size, odd });
      const { env, libraries } = tables;
      const data = env.read((txn) => tables.copy(txn));
      let answered = 0;
      for (let i = 0; i < queries; i++) {
        const drawn = randomQuery(random, size);
        const { answers } = await compareEveryWay(tables, libraries[i % 2], data, drawn);
        answered += !(answers.aggregate ?? answers.find).mustThrow;
      }
      t.ok(answered > queries / 2, `${answered} of ${queries} queries had no overflow`);

      for (const zone of size === CALENDAR_SIZE ? Object.keys(ZONES) : []) {
        const comparison = new Comparison(calendarQuery('shippedAt', zone), data);
        env.read((txn) => comparison.checkIn(txn, libraries[round % 2]));
      }

      env.writeSync((txn) => {
        tables.writeRandomly(txn, WRITES);
        const written = tables.copy(txn);
        for (let i = 0; i < queries / 5; i++)
          new Comparison(randomQuery(random, size), written).checkIn(txn, libraries[i % 2]);
      });
      t.pass('a write transaction sees its own writes');
    });
  }
}
