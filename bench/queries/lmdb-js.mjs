// lmdb-js with msgpack and shared structures, its fastest encoding for this scan.
import { copiesOf } from '../data.mjs';
import { cityQueries } from '../store/decoded.mjs';
import { CITY_ENCODINGS, openRoot, storeCities } from '../store/lmdb-js.mjs';
import { atEachSize } from './suite.mjs';

export const setUp = (folder, cities) =>
  atEachSize((copies) => {
    const stored = storeCities(
      openRoot(`${folder}/${copies}`),
      CITY_ENCODINGS.msgpack,
      copiesOf(cities, copies),
    );
    return { text: cityQueries(stored).filter };
  });
