import { COLUMNS } from '../columns/store.mjs';
import { worksOn } from '../dashboard/lmview.mjs';
import { filledStore } from '../dashboard/store.mjs';

export async function setUp(folder, cities, inputs, format) {
  const store = await filledStore(folder, 1, format);
  for (const table of ['flights', 'orders'])
    await store[table].createIndex('stats', { columns: COLUMNS[table] });
  return Object.fromEntries(
    Object.entries(worksOn(store)).map(([name, work]) => [`json.${name}`, work]),
  );
}
