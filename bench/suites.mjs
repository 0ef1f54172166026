// Each suite has a title, contenders with lmview first, and works, which are the rows of its table.
// Another build takes part in it if its `dist` has the folder that the suite `needs`.
// A suite may also have `packages` of bench/peers without which it is left out, its own number of
// `warmUpRounds`, and a `meanTarget` for the geometric mean of its ratios.
//
// A work's `target` is the wanted ratio to the fastest peer, or to the contender named `against`.
// `also` has the same for other contenders, by the start of their name. `floor` is the most that
// lmview may take relative to C. A short work has `repeats` in each round.
const FOLDERS = ['queries', 'dashboard', 'indexes', 'everyday', 'store', 'level'];

export const SUITES = await Promise.all(
  FOLDERS.map(async (folder) => ({ folder, ...(await import(`./${folder}/suite.mjs`)) })),
);
