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
    const [ours, theirs] = repeated
      ? [view[name].toArray(), decoded[name]]
      : [[view[name]], [decoded[name]]];
    assert.equal(ours.length, theirs.length, name);
    ours.forEach((value, i) => {
      if (resolvedType?.fieldsArray) count += compare(resolvedType, value, theirs[i]);
      else if (typeof value === 'object')
        assert.ok(value.equals(theirs[i]) && String(value) === theirs[i], name);
      else if (value !== (typeof value === 'bigint' ? BigInt(String(theirs[i])) : theirs[i]))
        assert.fail(name);
      count++;
    });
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
