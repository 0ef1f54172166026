// The queries for both SQL engines.
import { digest } from '../data.mjs';

/** `prepare` gives a function that runs a statement, and gives its rows as arrays. */
export async function sqlQueries(prepare, startsWith) {
  const query = async (sql, answer) => {
    const run = await prepare(sql);
    return async () => answer(await run());
  };
  const only = ([[value]]) => Number(value);
  return {
    text: await query(
      `select sum(population) from cities where country = 'DE' and ${startsWith('name', 'Mü')}`,
      only,
    ),
    number: await query(
      'select count(*) from cities where population >= 100000 and latitude > 0',
      only,
    ),
    groupSum: await query(
      'select country, count(*), sum(population) from cities group by country',
      (rows) => digest(rows.map(([country, count, sum]) => [country, Number(count) + Number(sum)])),
    ),
    top: await query('select name from cities order by population desc limit 10', (rows) =>
      rows.join(),
    ),
  };
}
