import { createRequire } from 'node:module';
import { worksOn } from './suite.mjs';

const { ClassicLevel } = createRequire(new URL('../peers/', import.meta.url))('classic-level');

/** With a cache that holds all of the data, uncompressed. */
export const setUp = (folder, cities, inputs) =>
  worksOn(
    new ClassicLevel(`${folder}/level`, { cacheSize: 256 << 20, compression: false }),
    cities,
    inputs,
  );
