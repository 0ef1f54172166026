import fs from 'node:fs';
import { join } from 'node:path';
import { open } from 'lmview';
import { tempFolder } from './index.mjs';

/** An empty database with pages of this size, as another machine would have made it. */
export async function emptyWithPageSize(pageSize) {
  const path = tempFolder();
  await open(path).close();
  const meta = fs.readFileSync(join(path, 'data.mdb')).subarray(0, 152);
  meta.writeUInt32LE(pageSize, 40);
  const pages = [0, 1].map((number) => Buffer.concat([meta], pageSize).fill(number, 0, 1));
  fs.writeFileSync(join(path, 'data.mdb'), Buffer.concat(pages));
  return path;
}
