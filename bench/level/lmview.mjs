import { LmviewLevel } from 'lmview/level';
import { worksOn } from './suite.mjs';

export const setUp = (folder, cities, inputs) =>
  worksOn(new LmviewLevel(`${folder}/level`), cities, inputs);
