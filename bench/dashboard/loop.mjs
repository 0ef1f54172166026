// Each question as a JS loop over lmview's views, tuned for it: no string is made for a row, a
// joined record is read once, and percentiles are selected in typed arrays.
import { TextMap, TextSet } from 'lmview';
import { SUMMER } from './data.mjs';
import { filledStore } from './store.mjs';
import { BUSY_ROUTE, CUSTOMERS, PRODUCTS, worksOf } from './suite.mjs';

const DAY = 86_400;

const byFirst = ([a], [b]) => (a < b ? -1 : a > b ? 1 : 0);
const rowsOf = (groups, cells) =>
  Array.from(groups, ([key, group]) => [key, ...cells(group)]).sort(byFirst);
const topTen = (rows, column) => rows.sort((a, b) => b[column] - a[column]).slice(0, 10);
const offsetAt = (time) => (time >= SUMMER[0] && time < SUMMER[1] ? 7200 : 3600);

function groupIn(groups, key, Group) {
  let group = groups.get(key);
  if (group === undefined) groups.set(key, (group = new Group()));
  return group;
}

class Total {
  count = 0;
  sum = 0;
  add(value) {
    this.count++;
    this.sum += value;
  }
}
const sums = ({ count, sum }) => [count, sum];
const means = ({ count, sum }) => [count, sum / count];

class Distinct {
  count = 0;
  seen = new TextSet();
}

/** Quickselect. It leaves nothing smaller after that rank. */
function select(values, rank) {
  for (let low = 0, high = values.length - 1; low < high;) {
    const pivot = values[rank];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const value = values[i];
      values[i++] = values[j];
      values[j--] = value;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  return values[rank];
}

class Sample {
  count = 0;
  values = new Int32Array(64);
  add(value) {
    if (this.count === this.values.length) {
      const grown = new Int32Array(2 * this.count);
      grown.set(this.values);
      this.values = grown;
    }
    this.values[this.count++] = value;
  }
  percentile(fraction) {
    const position = fraction * (this.count - 1);
    const rank = Math.floor(position);
    const values = this.values.subarray(0, this.count);
    const below = select(values, rank);
    if (rank === position) return below;
    return below + (select(values.subarray(rank + 1), 0) - below) * (position - rank);
  }
}
const percentiles = (sample) => [sample.count, sample.percentile(0.5), sample.percentile(0.95)];

const loopsOn = ({ flights, airports, orders, customers, products }) => ({
  delayByHour(txn) {
    const hours = Array.from({ length: 24 }, () => new Total());
    for (const flight of txn.values(flights))
      hours[Math.floor(flight.departure / 3600) % 24].add(flight.delay);
    return rowsOf(hours.entries(), means).filter(([, count]) => count > 0);
  },
  lateByDay(txn) {
    const days = new Map();
    for (const flight of txn.values(flights))
      groupIn(days, Math.floor(flight.departure / DAY), Total).add(flight.delay >= 15 ? 1 : 0);
    return rowsOf(days, sums).map(([day, ...rest]) => [day * DAY * 1000, ...rest]);
  },
  delayHistogram(txn) {
    const buckets = new Map();
    for (const flight of txn.values(flights))
      groupIn(buckets, Math.floor(flight.delay / 15) * 15, Total).count++;
    return rowsOf(buckets, ({ count }) => [count]);
  },
  worstRoutes(txn) {
    const origins = new TextMap();
    for (const flight of txn.values(flights)) {
      const routes = groupIn(origins, flight.origin, TextMap);
      groupIn(routes, flight.destination, Total).add(flight.delay);
    }
    const busy = [...origins]
      .sort(byFirst)
      .flatMap(([origin, routes]) => rowsOf(routes, means).map((row) => [origin, ...row]))
      .filter(([, , count]) => count >= BUSY_ROUTE);
    return topTen(busy, 3);
  },
  hubs(txn) {
    const origins = new TextMap();
    for (const flight of txn.values(flights)) {
      const origin = groupIn(origins, flight.origin, Distinct);
      origin.count++;
      origin.seen.add(flight.destination);
    }
    const rows = rowsOf(origins, ({ count, seen }) => [count, seen.size]);
    return topTen(rows, 2);
  },
  delayPercentiles(txn) {
    const origins = new TextMap();
    for (const flight of txn.values(flights))
      groupIn(origins, flight.origin, Sample).add(flight.delay);
    return rowsOf(origins, percentiles);
  },
  milesByState(txn) {
    const states = new TextMap();
    const stateOf = new TextMap();
    for (const flight of txn.values(flights)) {
      const { origin } = flight;
      let state = stateOf.get(origin);
      if (state === undefined) {
        state = groupIn(states, txn.get(airports, origin.toString()).state, Total);
        stateOf.set(origin, state);
      }
      state.add(flight.distance);
    }
    return rowsOf(states, sums);
  },
  delayedPage(txn) {
    const worst = [];
    let total = 0;
    for (const entry of txn.range(flights)) {
      const { delay } = entry.value;
      if (delay < 60) continue;
      total++;
      if (worst.length === 60 && delay <= worst[59].delay) continue;
      const place = worst.findLastIndex((other) => other.delay >= delay) + 1;
      worst.splice(place, 0, { key: entry.key, delay });
      if (worst.length > 60) worst.pop();
    }
    const cityOf = (key) => txn.get(airports, `${txn.get(flights, key).origin}`).city.toString();
    return [[total], ...worst.slice(40).map(({ key, delay }) => [key, delay, cityOf(key)])];
  },
  revenueByDay(txn) {
    const days = new Map();
    for (const order of txn.values(orders)) {
      if (!order.status.equals('PAID')) continue;
      const time = Number(order.createdAt.seconds);
      const day = groupIn(days, Math.floor((time + offsetAt(time)) / DAY), Total);
      for (const line of order.lines) day.add(line.quantity * line.price);
    }
    const startOf = (day) => (day * DAY - offsetAt(day * DAY)) * 1000;
    return rowsOf(days, sums).map(([day, ...rest]) => [startOf(day), ...rest]);
  },
  marginByCategory(txn) {
    const categories = new TextMap();
    const known = new Array(PRODUCTS);
    const lookUp = (id) => {
      const { category, cost } = txn.get(products, id);
      return { category: groupIn(categories, category, Total), cost };
    };
    for (const order of txn.values(orders)) {
      if (!order.status.equals('PAID')) continue;
      for (const { productId, quantity, price } of order.lines) {
        const { category, cost } = (known[productId] ??= lookUp(productId));
        category.add(quantity * (price - cost));
      }
    }
    return rowsOf(categories, sums);
  },
  topCustomers(txn) {
    const counts = new Uint32Array(CUSTOMERS);
    const totals = new Float64Array(CUSTOMERS);
    for (const order of txn.values(orders)) {
      if (!order.status.equals('PAID')) continue;
      const id = order.customerId;
      counts[id]++;
      totals[id] += order.total;
    }
    let top = [];
    for (let id = 0; id < CUSTOMERS; id++) {
      if (top.length < 10 || totals[id] > top[9][2])
        top = topTen([...top, [id, counts[id], totals[id]]], 2);
    }
    return top;
  },
  buyersByCountry(txn) {
    const countries = new TextMap();
    const countryOf = new Array(CUSTOMERS);
    for (const order of txn.values(orders)) {
      if (!order.status.equals('PAID')) continue;
      const id = order.customerId;
      const isNew = countryOf[id] === undefined;
      if (isNew) countryOf[id] = groupIn(countries, txn.get(customers, id).country, Total);
      countryOf[id].add(isNew ? 1 : 0);
    }
    return rowsOf(countries, sums);
  },
  valueByChannel(txn) {
    const channels = new TextMap();
    for (const order of txn.values(orders)) {
      if (order.status.equals('PAID'))
        groupIn(channels, order.attributes.get('channel'), Sample).add(order.total);
    }
    return rowsOf(channels, percentiles);
  },
  tagFacets(txn) {
    const counts = new TextMap();
    for (const order of txn.values(orders)) {
      if (order.status.equals('PAID')) for (const tag of order.tags) counts.increment(tag);
    }
    return [...counts].sort((a, b) => b[1] - a[1] || byFirst(a, b));
  },
  basketSizes(txn) {
    const sizes = new Map();
    for (const order of txn.values(orders)) {
      if (!order.status.equals('PAID')) continue;
      const size = order.lines.length;
      groupIn(sizes, size, Total).add(order.total / size);
    }
    return rowsOf(sizes, means);
  },
  coupons(txn) {
    const coupons = new Map();
    const spellings = new TextMap();
    const none = groupIn(coupons, 'none', Total);
    for (const order of txn.values(orders)) {
      if (!order.status.equals('PAID')) continue;
      const spelling = order.attributes.get('coupon');
      let coupon = spelling === undefined ? none : spellings.get(spelling);
      if (coupon === undefined) {
        coupon = groupIn(coupons, spelling.toString().toLowerCase(), Total);
        spellings.set(spelling, coupon);
      }
      coupon.add(order.total);
    }
    return rowsOf(coupons, sums);
  },
});

export async function setUp(folder) {
  const store = await filledStore(folder);
  const questions = {};
  for (const [name, loop] of Object.entries(loopsOn(store)))
    questions[name] = () => store.env.read(loop);
  return worksOf(questions);
}
