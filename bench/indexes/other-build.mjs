// The built checkout that --against names.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { plainWrites } from './plain-writes.mjs';

const other = createRequire(join(process.env.LMVIEW_BENCH_AGAINST, 'package.json'))('lmview');

export const setUp = (_folder, cities) => plainWrites(other, cities);
