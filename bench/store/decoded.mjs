// The queries for peers that hand over decoded objects, or bytes for a decoder.
import { PbfReader } from 'pbf';
import * as data from '../data.mjs';

/** `each` calls its argument with every city, and `get` gives one. */
export function cityQueries({ each, get }, inputs) {
  return {
    filter() {
      let sum = 0;
      each((city) => {
        if (city.country === 'DE' && city.name.startsWith('Mü')) sum += city.population;
      });
      return sum;
    },
    group() {
      const counts = new Map();
      each(({ country }) => {
        counts.set(country, (counts.get(country) ?? 0) + 1);
      });
      return data.digest(counts);
    },
    fields() {
      let sum = 0;
      for (const id of inputs.cityIds) {
        const city = get(id);
        sum += city.population + (city.latitude > 0 ? 1 : 0) + (city.country === 'US' ? 1 : 0);
      }
      return sum;
    },
    everyField() {
      let sum = 0;
      each((city) => {
        sum += city.id + city.population + (city.longitude > city.latitude ? 1 : 0);
        sum += city.name.length + city.altName.length + city.country.length;
        sum += city.featureCode.length + city.adminCode.length;
      });
      return sum;
    },
  };
}

/** Each gives the total length of a tile's layer names. pbf's skips all but the names. */
export const layerNames = {
  protobufjs: (bytes, size) =>
    data.Tile.decode(bytes, size).layers.reduce((sum, layer) => sum + layer.name.length, 0),
  pbf(bytes, size) {
    const readLayer = (field, total, pbf) => {
      if (field === 1) total.sum += pbf.readString().length;
    };
    const readTile = (field, total, pbf) => {
      if (field === 3) pbf.readMessage(readLayer, total);
    };
    return new PbfReader(bytes).readFields(readTile, { sum: 0 }, size).sum;
  },
};
