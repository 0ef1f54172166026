// Made-up orders for the dashboard, the same in each run.
const ORDERS = 20_000;
const CUSTOMERS = 3000;
const PRICES = { atlas: 4900, compass: 1850, globe: 8900, guide: 1499, map: 799 };
const START = Date.parse('2024-03-01T00:00Z');
const SPAN = 60 * 86_400_000;

/** Gives [id, order]. Each customer lives in one of these places. */
export function* sampleOrders(placeIds) {
  let state = 1;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const skewed = (limit) => Math.floor(random() ** 2 * limit);
  const products = Object.entries(PRICES);
  for (let id = 0; id < ORDERS; id++) {
    const customerId = 1 + skewed(CUSTOMERS);
    const lines = Array.from({ length: 1 + skewed(4) }, () => {
      const [product, price] = products[skewed(products.length)];
      return { product, quantity: 1 + skewed(3), price };
    });
    const order = {
      customerId,
      placeId: placeIds[customerId % placeIds.length],
      createdAt: new Date(START + (id * SPAN) / ORDERS),
      total: lines.reduce((sum, { quantity, price }) => sum + quantity * price, 0),
      lines,
    };
    yield [id, order];
  }
}
