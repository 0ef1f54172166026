// Filters, sums and small groups on the flights.
const WEEK = ['2001-03-05', '2001-03-12'].map((day) => Date.parse(day) / 1000);

export const FILTERS = {
  longAndLate: {
    label: 'Count under two number conditions',
    query: { where: { delay: { gt: 30 }, distance: { gte: 1000 } } },
    sql: 'select count(*) from flights where delay > 30 and distance >= 1000',
  },
  twoSums: {
    label: 'Two sums',
    query: { sum: ['delay', 'distance'] },
    sql: 'select count(*), sum(delay), sum(distance) from flights',
  },
  delayAtOneAirport: {
    label: 'Average where text is equal',
    query: { where: { origin: 'SFO' }, avg: ['delay'] },
    sql: "select count(*), avg(delay) from flights where origin = 'SFO'",
  },
  delayByAirport: {
    label: 'Group by text',
    query: { groupBy: ['origin'], avg: ['delay'] },
    sql: 'select origin, count(*), avg(delay) from flights group by 1 order by 1',
  },
  delayByRoute: {
    label: 'Group by two texts',
    query: { groupBy: ['origin', 'destination'], avg: ['delay'] },
    sql: 'select origin, destination, count(*), avg(delay) from flights group by 1, 2 order by 1, 2',
  },
  oneWeek: {
    label: 'Sum over one week',
    query: { where: { departure: { gte: WEEK[0], lt: WEEK[1] } }, sum: ['distance'] },
    sql: `select count(*), sum(distance) from flights
      where departure >= ${WEEK[0]} and departure < ${WEEK[1]}`,
    repeats: 20,
  },
  mostDelayed: {
    label: 'Top 10 by a number',
    query: { orderBy: { delay: 'desc' }, select: ['delay', 'origin'], limit: 10 },
    sql: 'select id, delay, origin from flights order by delay desc, id limit 10',
    repeats: 10,
  },
};
