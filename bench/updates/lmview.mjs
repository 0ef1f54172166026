import { codec, open } from 'lmview';
import { message } from 'lmview/protobuf';
import { CitySchema } from '../../gen/city_pb.js';
import { useOtherSchemas } from '../store/lmview.mjs';
import { forEachFormat } from './suite.mjs';

export function setUp(folder, cities) {
  const env = open(folder);
  useOtherSchemas(env);
  return forEachFormat((format) => {
    const value = format === 'Json' ? codec.json : message(CitySchema);
    const db = env.database(format, { key: codec.uint32, value });
    env.writeSync((txn) =>
      txn.putMany(
        db,
        cities.map((city) => [city.id, city]),
      ),
    );
    return {
      update: () =>
        env.writeSync((txn) => {
          let count = 0;
          for (const { id } of cities)
            count += txn.update(db, id, { population: { increment: 1 } });
          return count;
        }),
      updateMany: () =>
        env.writeSync((txn) => txn.updateMany(db, {}, { population: { increment: 1 } })),
    };
  });
}
