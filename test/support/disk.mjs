// A simulated disk: runs a function under disk.c, and replays what that has recorded.
import { appendFileSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { inChild } from './elsewhere.mjs';
import { tempFolder } from './index.mjs';
import { withShim } from './system.mjs';

const PAGE = 4096;
const SECTOR = 512;
const KINDS = ['dirty', 'synced', 'failed', 'named', 'folder synced', 'mark'];

/** In the child: puts a number of its own in the record, in order. */
export function mark(number) {
  const entry = new Uint32Array([KINDS.indexOf('mark'), number]);
  appendFileSync(process.env.DISK_LOG, Buffer.from(entry.buffer));
}

let preload;

/** `work` gets the watched folder first. Gives its result, and the record. */
export async function onDisk(work, args, failAt = 0) {
  const [folder, log] = [realpathSync(tempFolder()), join(tempFolder(), 'log')];
  preload ??= withShim('disk');
  const env = { ...preload, DISK_FOLDER: folder, DISK_LOG: log, DISK_FAIL_AT: String(failAt) };
  const result = await inChild(work, [folder, ...args], { env });
  const bytes = readFileSync(log);
  const events = [];
  for (let at = 0; at < bytes.length;) {
    const [kind, number] = [KINDS[bytes.readUInt32LE(at)], bytes.readUInt32LE(at + 4)];
    const end = at + 8 + (kind === 'dirty' ? PAGE : 0);
    events.push({ kind, number, bytes: bytes.subarray(at + 8, end) });
    at = end;
  }
  return { result, folder, events };
}

/**
 * Gives each event but a dirty page, with `cut(saves)`: the file after a power cut just before it.
 * `saves(page)` is asked for each sector that is being synced then.
 */
export function* replay(events) {
  const disk = new Map();
  let dirty = [];
  const cut = (saves) => {
    const last = Math.max(-1, ...disk.keys(), ...dirty.map(({ number }) => number));
    const file = Buffer.alloc((last + 1) * PAGE);
    for (const [page, bytes] of disk) bytes.copy(file, page * PAGE);
    for (const { number, bytes } of dirty) {
      for (let at = 0; at < PAGE; at += SECTOR)
        if (saves(number)) bytes.copy(file, number * PAGE + at, at, at + SECTOR);
    }
    return file;
  };
  for (const event of events) {
    if (event.kind === 'dirty') {
      dirty.push(event);
      continue;
    }
    yield { ...event, cut };
    if (event.kind === 'synced')
      for (const { number, bytes } of dirty) if (number < event.number) disk.set(number, bytes);
    if (event.kind === 'synced' || event.kind === 'failed') dirty = [];
  }
}
