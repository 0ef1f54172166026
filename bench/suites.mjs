// Each suite has a title, contenders with lmview first, and works, which are the rows of its table.
// Another build takes part in it if its `dist` has the path that the suite `needs`.
// `--only` finds it by its `name`, or by its folder, which several suites may share.
// A suite may also have `packages` of bench/peers without which it is left out, its own number of
// `warmUpRounds`, a `meanTarget` for the geometric mean of its ratios, and a `headline`, under which
// the chart shows that mean in place of its works.
//
// A work's `target` is the wanted ratio to the fastest peer, or to the contender named `against`.
// `also` has the same for other contenders, by the start of their name. `floor` is the most that
// lmview may take relative to C. A short work has `repeats` in each round.
const MODULES = [
  'columns/filters-suite',
  'columns/computed-suite',
  'columns/changed-suite',
  'queries/suite',
  'json/suite',
  'json/dashboard-suite',
  'dashboard/suite',
  'indexes/suite',
  'search/suite',
  'search/writes-suite',
  'updates/suite',
  'everyday/suite',
  'store/suite',
  'level/suite',
];

export const SUITES = await Promise.all(
  MODULES.map(async (module) => {
    const [folder] = module.split('/');
    return { folder, name: folder, ...(await import(`./${module}.mjs`)) };
  }),
);
