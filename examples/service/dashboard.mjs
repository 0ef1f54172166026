// A shop's figures. Each is one native query, and runs off the event loop.

/** Days are those of `timeZone`. With a `country`, only the orders that are sent there count. */
export async function dashboard({ orders, places }, { country, timeZone, signal }) {
  const join = { place: { from: places, on: 'placeId' } };
  const chosen = { signal, ...(country && { join, where: { 'place.city.country': country } }) };
  const [summary, days, products, customers, largest] = await Promise.all([
    orders.aggregate({
      ...chosen,
      sum: ['total'],
      countDistinct: ['customerId'],
      percentile: { total: [50, 95] },
    }),
    orders.aggregate({
      ...chosen,
      compute: { day: { truncate: 'createdAt', to: 'day', timeZone } },
      groupBy: ['day'],
      sum: ['total'],
    }),
    orders.aggregate({
      ...chosen,
      unnest: 'lines',
      compute: { revenue: { multiply: ['lines.quantity', 'lines.price'] } },
      groupBy: ['lines.product'],
      sum: ['revenue'],
      groups: { orderBy: { 'sum.revenue': 'desc' } },
    }),
    orders.aggregate({
      ...chosen,
      groupBy: ['customerId'],
      sum: ['total'],
      groups: { orderBy: { 'sum.total': 'desc' }, limit: 10 },
    }),
    orders.find({
      ...chosen,
      join,
      select: ['total', 'place.city.name'],
      orderBy: { total: 'desc' },
      limit: 5,
    }),
  ]);
  const [median, p95] = summary.percentile.total;
  return {
    orders: summary.count,
    revenue: summary.sum.total,
    buyers: summary.countDistinct.customerId,
    orderValue: { median, p95 },
    revenueByDay: days.map(({ group, sum }) => ({ day: group.day, revenue: sum.total })),
    revenueByProduct: products.map(({ group, sum }) => ({
      product: group['lines.product'],
      revenue: sum.revenue,
    })),
    topCustomers: customers.map(({ group, sum }) => ({ id: group.customerId, revenue: sum.total })),
    largestOrders: largest.entries.map(({ key, value }) => ({
      id: key,
      total: value.total,
      city: value['place.city.name'],
    })),
  };
}
