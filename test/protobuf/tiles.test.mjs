import assert from 'node:assert/strict';
import { message } from 'lmview/protobuf';
import t from 'tap';
import { loadTiles, Tile } from '../../bench/data.mjs';
import { TileSchema } from '../../gen/vector_tile_pb.js';
import { tempEnv } from '../support/index.mjs';

/** Compares every field, set or not, and gives the number of values compared. */
function compare(type, view, decoded) {
  let count = 0;
  for (const { name, repeated, resolvedType } of type.fieldsArray) {
    const [ours, theirs] = [view[name], decoded[name]];
    if (!repeated) {
      const expected = typeof ours === 'bigint' ? BigInt(String(theirs)) : theirs;
      assert.equal(typeof ours === 'object' ? String(ours) : ours, expected, name);
    } else if (resolvedType) {
      ours.toArray().forEach((item, i) => (count += compare(resolvedType, item, theirs[i])));
    } else {
      const items = typeof theirs[0] === 'string' ? Array.from(ours, String) : ours.toArray();
      assert.ok(
        items.every((item, i) => item === theirs[i]),
        name,
      );
    }
    if (repeated) assert.equal(ours.length, theirs.length, name);
    count += repeated ? theirs.length : 1;
  }
  return count;
}

t.test(
  "every field of the real vector tiles equals protobufjs's, through both kinds of schema",
  async (t) => {
    const tiles = loadTiles();
    const env = tempEnv(t, { noSync: true });
    const handles = [Tile, TileSchema].map((schema) =>
      env.database('tiles', { value: message(schema) }),
    );
    env.writeSync((txn) => tiles.forEach((tile) => txn.put(handles[0], ...tile)));
    let values = 0;
    env.read((txn) => {
      for (const [name, bytes] of tiles) {
        const decoded = Tile.decode(bytes);
        for (const db of handles) values += compare(Tile, txn.get(db, name), decoded);
      }
    });
    t.ok(tiles.length > 200 && values > 10_000_000, `${values} values of ${tiles.length} tiles`);
  },
);
