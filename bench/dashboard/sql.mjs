// The shop's tables and the questions, for both SQL engines.
import { makeShop } from './data.mjs';
import { BUSY_ROUTE, worksOf } from './suite.mjs';

/** Each table's columns, primary key and rows. A map's keys are columns, and a list is a table. */
export function shopTables() {
  const { customers, products, orders } = makeShop();
  return {
    customers: {
      columns: 'id integer, name text, country text',
      key: 'id',
      rows: customers.map(([id, { name, country }]) => [id, name, country]),
    },
    products: {
      columns: 'id integer, name text, category text, cost integer',
      key: 'id',
      rows: products.map(([id, { name, category, cost }]) => [id, name, category, cost]),
    },
    orders: {
      columns: `id integer, status text, customerId integer, createdAt integer, total integer,
        channel text, coupon text`,
      key: 'id',
      rows: orders.map(([id, { status, customerId, createdAt, total, attributes }]) => {
        const { channel, coupon = null } = attributes;
        return [id, status, customerId, createdAt.seconds, total, channel, coupon];
      }),
    },
    lines: {
      columns: 'orderId integer, n integer, productId integer, quantity integer, price integer',
      key: 'orderId, n',
      rows: orders.flatMap(([id, { lines }]) =>
        lines.map(({ productId, quantity, price }, n) => [id, n, productId, quantity, price]),
      ),
    },
    tags: {
      columns: 'orderId integer, n integer, tag text',
      key: 'orderId, n',
      rows: orders.flatMap(([id, { tags }]) => tags.map((tag, n) => [id, n, tag])),
    },
  };
}

/**
 * `rowsOf` runs a statement, and gives its rows as arrays. `over` is the operator that divides
 * integers, and `berlinDay` the millisecond at which an order's day starts.
 */
export function sqlWorks(rowsOf, { over, percentiles, berlinDay }) {
  const paid = "where status = 'PAID'";
  const items = 'orders join lines on orderId = orders.id';
  const byFirst = 'group by 1 order by 1';
  const statements = {
    delayByHour: `select departure ${over} 3600 % 24, count(*), avg(delay) from flights ${byFirst}`,
    lateByDay: `select cast(departure ${over} 86400 as bigint) * 86400000, count(*),
      count(*) filter (where delay >= 15) from flights ${byFirst}`,
    delayHistogram: `select delay - (delay % 15 + 15) % 15, count(*) from flights ${byFirst}`,
    worstRoutes: `select origin, destination, count(*), avg(delay) from flights group by 1, 2
      having count(*) >= ${BUSY_ROUTE} order by 4 desc, 1, 2 limit 10`,
    hubs: `select origin, count(*), count(distinct destination) from flights
      group by 1 order by 3 desc, 1 limit 10`,
    delayPercentiles: `select origin, count(*), ${percentiles('delay')} from flights ${byFirst}`,
    milesByState: `select state, count(*), sum(distance)
      from flights left join airports on iata = origin ${byFirst}`,
    revenueByDay: `select ${berlinDay}, count(*), sum(quantity * price)
      from ${items} ${paid} ${byFirst}`,
    marginByCategory: `select category, count(*), sum(quantity * (price - cost))
      from ${items} left join products on products.id = productId ${paid} ${byFirst}`,
    topCustomers: `select customerId, count(*), sum(total) from orders ${paid}
      group by 1 order by 3 desc, 1 limit 10`,
    buyersByCountry: `select country, count(*), count(distinct customerId)
      from orders left join customers on customers.id = customerId ${paid} ${byFirst}`,
    valueByChannel: `select channel, count(*), ${percentiles('total')} from orders ${paid} ${byFirst}`,
    tagFacets: `select tag, count(*) from orders join tags on orderId = id ${paid}
      group by 1 order by 2 desc, 1`,
    basketSizes: `select size, count(*), avg(cast(total as double) / size)
      from (select count(*) as size, min(total) as total from ${items} ${paid} group by orders.id)
      ${byFirst}`,
    coupons: `select coalesce(lower(coupon), 'none'), count(*), sum(total)
      from orders ${paid} ${byFirst}`,
  };
  const questions = {
    delayedPage: async () => [
      ...(await rowsOf('select count(*) from flights where delay >= 60')),
      ...(await rowsOf(`select id, delay, city
        from (select id, delay, origin from flights where delay >= 60
          order by delay desc, id limit 20 offset 40)
        left join airports on iata = origin order by delay desc, id`)),
    ],
  };
  for (const [name, sql] of Object.entries(statements)) questions[name] = () => rowsOf(sql);
  return worksOf(questions);
}
