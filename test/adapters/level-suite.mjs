// abstract-level's own suite, which level.test.mjs runs.
import { join } from 'node:path';
import suite from 'abstract-level/test/index.js';
import { LmviewLevel } from 'lmview/level';
import test from 'tape';
import { tempFolder } from '../support/index.mjs';

const folder = tempFolder();
let count = 0;

suite({
  test,
  factory: (options) =>
    new LmviewLevel(join(folder, String(count++)), { ...options, env: { noSync: true } }),
});
