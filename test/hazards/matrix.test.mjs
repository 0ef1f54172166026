// Every member of every public handle, in every state. Members are found by reflection, so a new
// one fails here until it has arguments below.
import t from 'tap';
import { inChild } from '../support/elsewhere.mjs';
import { tempFolder } from '../support/index.mjs';

const ENDED = ['ERR_TXN_ENDED'];
const VIEWS = ['Bytes', 'Text', 'NumberArray', 'Message', 'List', 'ListIterator', 'MapView'];
const TXNS = ['ReadTxn', 'WriteTxn', 'Cursor', 'WriteCursor', 'Range', 'Filtered', 'Sorted'];
/** These let go of something, and may be called at any time. */
const ALWAYS_FINE =
  /\.(end|reset|abort|close|return|path|name|flags|\$typeName|Symbol\(.*[dD]ispose\))$/;

/** For each state: the codes that the handles named may give. Any other handle must work. */
const STATES = {
  open: {},
  ended: Object.fromEntries([...VIEWS, ...TXNS].map((name) => [name, ENDED])),
  'ended, and its reader reused': Object.fromEntries(
    [...VIEWS, ...TXNS].map((name) => [name, ENDED]),
  ),
  closed: {
    ...Object.fromEntries([...VIEWS, ...TXNS].map((name) => [name, [...ENDED, 'ERR_ENV_CLOSED']])),
    Env: ['ERR_ENV_CLOSED'],
    Database: ['ERR_ENV_CLOSED'],
    ArrowStream: ['ERR_ENV_CLOSED'],
  },
  dropped: { WriteTxn: ['ERR_DB_DROPPED'], WriteCursor: ['ERR_DB_DROPPED'] },
  'has a child': { WriteTxn: ['ERR_TXN_HAS_CHILD'], WriteCursor: ['ERR_TXN_HAS_CHILD'] },
  "another env's database": { ReadTxn: ['ERR_WRONG_ENV'], WriteTxn: ['ERR_WRONG_ENV'] },
  'wrong this': null,
};

/** Members that a state does not touch, though it touches their handle. */
const UNTOUCHED = {
  dropped: /^WriteTxn\.(id|commit|nested)$/,
  'has a child': /^WriteTxn\.id$/,
  "another env's database": /Txn\.(id|commit|nested|renew)$/,
  'wrong this':
    /^Message\.\$typeName$|^(Range|Filtered|Sorted|ListIterator)\.Symbol|^(Watcher|ArrowStream)\..*asyncIterator/,
};

for (const [state, expected] of Object.entries(STATES)) {
  t.test(state, async (t) => {
    const outcomes = await inChild(
      async ({ support }, ...args) => (await support('matrix.mjs')).tryAll(...args),
      [tempFolder(), state],
    );
    t.ok(Object.keys(outcomes).length > 170);
    const wrong = Object.entries(outcomes).filter(([member, outcome]) => {
      const untouched = UNTOUCHED[state]?.test(member);
      if (expected === null) return outcome !== (untouched ? 'works' : 'ERR_INVALID_THIS');
      const codes = expected[member.split('.')[0]];
      if (!codes || untouched) return outcome !== 'works';
      return !codes.includes(outcome) && !(outcome === 'works' && ALWAYS_FINE.test(member));
    });
    t.strictSame(wrong, []);
  });
}
