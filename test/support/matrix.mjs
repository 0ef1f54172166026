import { open } from 'lmview';
import {
  argumentsFor,
  HANDLES,
  logOneChange,
  membersOf,
  NEEDS_MESSAGES,
  openFilled,
} from './handles.mjs';

/** Brings a handle into a state, and calls `use` with the `this` and the database to use. */
const STATES = {
  open: ({ handle, db }, use) => use(handle, db),
  ended: ({ handle, db, finish }, use) => (finish(), use(handle, db)),
  'ended, and its reader reused': ({ handle, db, env, finish }, use) => (
    finish(),
    env.beginRead(),
    use(handle, db)
  ),
  closed: async ({ handle, db, env }, use) => (await env.close(), use(handle, db)),
  dropped: ({ handle, db, txn }, use) => (txn.drop?.(db), use(handle, db)),
  'has a child'({ handle, db, txn }, use) {
    if (!txn.nested) return use(handle, db);
    let result;
    try {
      txn.nested(() => void (result = use(handle, db)));
    } catch (error) {
      if (error.code !== 'ERR_TXN_ENDED') throw error; // The member was abort.
    }
    return result;
  },
  "another env's database": ({ handle, foreign }, use) => use(handle, foreign),
  'wrong this': async ({ db }, use) =>
    [...new Set([await use(undefined, db), await use({}, db), await use(7, db)])].join(),
};

async function outcomeOf(call) {
  try {
    const result = await call();
    // Generators, ranges and cursors do nothing until they are stepped. A watcher's step is not
    // awaited, since it may wait until the env closes.
    const step = result?.next?.();
    if (result?.constructor?.name === 'ArrowStream') await step;
    return 'works';
  } catch (error) {
    return error.code ?? error.stack;
  }
}

/** Gives "works" or the error's code for each member, each tried on a new env. */
export async function tryAll(folder, state) {
  const outcomes = {};
  const foreign = openFilled(open(`${folder}/foreign`));
  let count = 0;
  const setUp = async (kind, name = '') => {
    const env = open(`${folder}/${count++}`, { noSync: true });
    const context = { env, foreign: foreign.db, ...openFilled(env) };
    const { nodes } = context;
    if (NEEDS_MESSAGES.test(name)) Object.assign(context, { db: nodes, foreign: foreign.nodes });
    if (NEEDS_MESSAGES.test(name) || kind === 'Watcher') {
      // An index's member checks this column index, or puts a tree in its place.
      await nodes.createIndex('byLabel', { columns: ['label'] });
      await nodes.createIndex('expiry', { fields: ['weight'], expireAfter: 1e15, unit: 's' });
      context.position = await logOneChange(env, nodes);
    }
    context.txn = kind.startsWith('Write') ? env.beginWrite() : env.beginRead();
    context.finish = () => (context.txn.abort ? context.txn.abort() : context.txn.end());
    return { ...context, handle: HANDLES[kind](context) };
  };
  for (const kind of Object.keys(HANDLES)) {
    const sample = await setUp(kind);
    for (const [name, member] of membersOf(sample.handle)) {
      const context = await setUp(kind, name);
      const use = (self, db) =>
        outcomeOf(() => member.apply(self, argumentsFor(kind, name, db, context.env.path)));
      outcomes[`${kind}.${name}`] = await STATES[state](context, use);
      await context.env.close();
    }
    await sample.env.close();
  }
  return outcomes;
}
