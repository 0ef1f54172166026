// Random calls on random handles with random arguments. Whatever is thrown must have a code, and
// no view may change its bytes.
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { SCALE, SEED, tempFolder } from '../support/index.mjs';

for (let round = 0; round < 2 * SCALE; round++) {
  t.test(`API calls, seed ${SEED + round}`, async (t) => {
    const { worked, refused } = await inChild(
      async ({ support }, ...args) => (await support('api-fuzzer.mjs')).fuzz(...args),
      [tempFolder(), SEED + round, 40_000],
      { env: { LMVIEW_MAP_RESERVE: String(1 << 20) } },
    );
    t.ok(worked > 8000 && refused > 8000, `${worked} calls worked and ${refused} were refused`);
  });
}
