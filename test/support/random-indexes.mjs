// Random indexes on a random schema, and queries that they can serve.
import { RandomQuery } from './plain-loop.mjs';
import { messageCondition, operand, plain, relates, valueCondition } from './random-queries.mjs';

/** The fields of a path to a value, through at most one list. */
function randomSteps(random, description, mayRepeat) {
  for (let tries = 0; tries < 30; tries++) {
    const steps = [random.pick(description.fields)];
    while (steps.at(-1).message && steps.length < 3)
      steps.push(random.pick(steps.at(-1).message.fields));
    const lists = steps.filter(({ label }) => label === 'list').length;
    if (!steps.at(-1).message && lists <= mayRepeat && !steps.some(({ key }) => key)) return steps;
  }
  return undefined;
}

const repeats = (steps) => steps.some(({ label }) => label === 'list');
const pathOf = (steps) => steps.map(({ name }) => name).join('.');

/** A condition on the message, from one on the value at the end of the steps. */
function along([step, ...rest], [where, test]) {
  const [inner, innerTest] =
    rest.length > 0 ? along(rest, [where, test]) : [where, (value) => test(plain(step, value))];
  if (step.label === 'list')
    return [{ [step.name]: { some: inner } }, (view) => [...view[step.name]].some(innerTest)];
  return [
    { [step.name]: inner },
    (view) => (rest.length === 0 || view[step.name] !== undefined) && innerTest(view[step.name]),
  ];
}

export class RandomIndex {
  constructor(random, description) {
    this.random = random;
    this.description = description;
    const paths = new Map();
    for (let count = 1 + random(3); count > 0; count--) {
      const steps = randomSteps(random, description, ![...paths.values()].some(repeats));
      if (steps) paths.set(pathOf(steps), steps);
    }
    this.fields = [...paths.keys()];
    this.steps = [...paths.values()];
  }

  /** Equalities on its first fields, and then perhaps any condition, and an order by the rest. */
  query(keyCount) {
    const { random, description, steps } = this;
    const fixed = random(steps.length + 1);
    const parts = steps.slice(0, fixed + random(2)).map((each, i) => {
      const { type } = each.at(-1);
      if (i === fixed) return along(each, valueCondition(random, type));
      const items = Array.from({ length: random(4) ? 1 : 3 }, () =>
        random(5) ? operand(random, type) : [null, null],
      );
      const test = (value) => items.some(([, other]) => relates('equals', value, other));
      return along(each, [
        items.length > 1 ? { in: items.map(([given]) => given) } : items[0][0],
        test,
      ]);
    });
    if (random(4) === 0) parts.push(messageCondition(random, description));
    const condition = [
      { AND: parts.map(([where]) => where) },
      (view) => parts.every(([, test]) => test(view)),
    ];
    const query = new RandomQuery(random, description, keyCount, condition);
    if (random(4) === 0) return query;
    const descending = random(2) === 0;
    const sorts = steps
      .slice(random(4) ? fixed : 0, fixed + random(4))
      .filter((each) => !repeats(each))
      .map((each) => ({
        path: pathOf(each),
        descending: random(9) ? descending : !descending,
        valueOf: (view) =>
          plain(
            each.at(-1),
            each.reduce((outer, { name }) => outer?.[name], view),
          ),
      }));
    query.sorts = random(4) ? sorts : [...sorts, ...query.sorts];
    return query;
  }
}
