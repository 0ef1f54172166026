// Accounts whose total no transaction changes, and a journal with one entry for each transfer.
// A transaction that is half applied, or a commit that is lost, breaks one or the other.
import assert from 'node:assert/strict';
import { codec } from 'lmview';

const ACCOUNTS = 20;
const OPENING = 1000;

/** Each entry's size and bytes follow from its key. Some need overflow pages. */
function entryFor(key) {
  const number = Number(key.split(':')[1]);
  return Buffer.alloc((number * 977) % 9000, number);
}

export function openBank(env) {
  const accounts = env.database('accounts', { key: codec.uint32, value: codec.json });
  const journal = env.database('journal');
  return {
    /** Makes the transfer with this key, which is "name:number". */
    transfer(txn, key) {
      const count = txn.count(journal);
      const move = (id, amount) => {
        const { balance, moves } = txn.get(accounts, id) ?? { balance: OPENING, moves: 0 };
        txn.put(accounts, id, { balance: balance + amount, moves: moves + 1 });
      };
      move(count % ACCOUNTS, -(count % 7));
      assert.ok(txn.put(journal, key, entryFor(key), { noOverwrite: true }));
      move((count * 3 + 1) % ACCOUNTS, count % 7);
    },

    /** Checks the totals, and that these transfers are there. Gives the number of all transfers. */
    check(keys = []) {
      return env.read((txn) => {
        const all = [...txn.values(accounts)];
        const sum = (field) => all.reduce((total, account) => total + account[field], 0);
        assert.equal(sum('balance'), all.length * OPENING);
        assert.equal(sum('moves'), 2 * txn.count(journal));
        for (const key of keys)
          assert.ok(txn.get(journal, key)?.equals(entryFor(key)), `${key} is lost or wrong`);
        return txn.count(journal);
      });
    },
  };
}
