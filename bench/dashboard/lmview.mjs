// Each question as one native query.
import { filledStore } from './store.mjs';
import { BUSY_ROUTE, worksOf } from './suite.mjs';

/** The questions that are aggregates, each as [database, query]. */
export function aggregatesOn({ flights, airports, orders, customers, products }) {
  const onFlights = (query) => [flights, query];
  const onPaidOrders = (query) => [orders, { where: { status: 'PAID' }, ...query }];
  return {
    delayByHour: onFlights({
      compute: { hour: { part: 'departure', of: 'hour', unit: 's' } },
      groupBy: ['hour'],
      avg: ['delay'],
    }),
    lateByDay: onFlights({
      compute: {
        day: { truncate: 'departure', to: 'day', unit: 's' },
        late: { if: { delay: { gte: 15 } }, then: 1, else: 0 },
      },
      groupBy: ['day'],
      sum: ['late'],
    }),
    delayHistogram: onFlights({
      compute: { minutes: { bucket: 'delay', size: 15 } },
      groupBy: ['minutes'],
    }),
    worstRoutes: onFlights({
      groupBy: ['origin', 'destination'],
      avg: ['delay'],
      groups: {
        where: { count: { gte: BUSY_ROUTE } },
        orderBy: { 'avg.delay': 'desc' },
        limit: 10,
      },
    }),
    hubs: onFlights({
      groupBy: ['origin'],
      countDistinct: ['destination'],
      groups: { orderBy: { 'countDistinct.destination': 'desc' }, limit: 10 },
    }),
    delayPercentiles: onFlights({ groupBy: ['origin'], percentile: { delay: [50, 95] } }),
    milesByState: onFlights({
      join: { airport: { from: airports, on: 'origin' } },
      groupBy: ['airport.state'],
      sum: ['distance'],
    }),
    revenueByDay: onPaidOrders({
      unnest: 'lines',
      compute: {
        revenue: { multiply: ['lines.quantity', 'lines.price'] },
        day: { truncate: 'createdAt', to: 'day', timeZone: 'Europe/Berlin' },
      },
      groupBy: ['day'],
      sum: ['revenue'],
    }),
    marginByCategory: onPaidOrders({
      unnest: 'lines',
      join: { product: { from: products, on: 'lines.productId' } },
      compute: {
        margin: { multiply: ['lines.quantity', { subtract: ['lines.price', 'product.cost'] }] },
      },
      groupBy: ['product.category'],
      sum: ['margin'],
    }),
    topCustomers: onPaidOrders({
      groupBy: ['customerId'],
      sum: ['total'],
      groups: { orderBy: { 'sum.total': 'desc' }, limit: 10 },
    }),
    buyersByCountry: onPaidOrders({
      join: { customer: { from: customers, on: 'customerId' } },
      groupBy: ['customer.country'],
      countDistinct: ['customerId'],
    }),
    valueByChannel: onPaidOrders({
      groupBy: ['attributes.channel'],
      percentile: { total: [50, 95] },
    }),
    tagFacets: onPaidOrders({
      unnest: 'tags',
      groupBy: ['tags'],
      groups: { orderBy: { count: 'desc' } },
    }),
    basketSizes: onPaidOrders({
      compute: { size: { length: 'lines' }, perLine: { divide: ['total', 'size'] } },
      groupBy: ['size'],
      avg: ['perLine'],
    }),
    coupons: onPaidOrders({
      compute: { coupon: { coalesce: [{ fold: 'attributes.coupon' }, { value: 'none' }] } },
      groupBy: ['coupon'],
      sum: ['total'],
    }),
  };
}

/** The one question that gives entries, as [database, query]. */
export const delayedPageOn = ({ flights, airports }) => [
  flights,
  {
    where: { delay: { gte: 60 } },
    join: { airport: { from: airports, on: 'origin' } },
    orderBy: { delay: 'desc' },
    select: ['delay', 'airport.city'],
    offset: 40,
    limit: 20,
  },
];

/** An aggregate's cells, in the order in which the SQL selects them. */
export function rowOf({ group = {}, count, sum, avg, min, max, countDistinct, percentile }) {
  const row = [...Object.values(group), count];
  for (const cells of [sum, avg, min, max, countDistinct])
    if (cells) row.push(...Object.values(cells));
  return percentile ? row.concat(...Object.values(percentile)) : row;
}

export function worksOn(store) {
  const [flights, page] = delayedPageOn(store);
  const questions = {
    async delayedPage() {
      const { entries, total } = await flights.find({ ...page, total: true, threads: 1 });
      return [
        [total],
        ...entries.map(({ key, value }) => [key, value.delay, value['airport.city']]),
      ];
    },
  };
  for (const [name, [db, query]] of Object.entries(aggregatesOn(store)))
    questions[name] = () => store.env.read((txn) => txn.aggregate(db, query)).map(rowOf);
  return worksOf(questions);
}

export const setUp = async (folder) => worksOn(await filledStore(folder));
