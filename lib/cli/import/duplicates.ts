// Tells a key that the input has twice from one that the database had before.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Env, type ManualWriteTxn, open, type ReadTxn } from '../../index.js';
import { openRaw, type RawDatabase } from '../command.js';

export class OldKeys {
  /** Those that the input has had. They are in a file, as they may not fit in memory. */
  private seen: { folder: string; env: Env; db: RawDatabase; txn: ManualWriteTxn } | undefined;

  /** @param before A snapshot from before the import. */
  constructor(
    private readonly before: ReadTxn,
    private readonly db: RawDatabase,
  ) {}

  has(key: Buffer): boolean {
    return this.before.has(this.db, key);
  }

  /** For a key that is in the database now: whether the input has it for the first time. */
  isFirstUse(key: Buffer): boolean {
    if (!this.has(key)) return false;
    if (!this.seen) {
      const folder = mkdtempSync(join(tmpdir(), 'lmview-import-'));
      const env = open(folder, { noSync: true });
      this.seen = { folder, env, db: openRaw(env, null), txn: env.beginWrite() };
      // Where the system can remove open files, do it now, so that a kill leaves none behind.
      if (process.platform !== 'win32') rmSync(folder, { recursive: true });
    }
    return this.seen.txn.put(this.seen.db, key, '', { noOverwrite: true });
  }

  async close(): Promise<void> {
    if (!this.seen) return;
    await this.seen.env.close();
    rmSync(this.seen.folder, { recursive: true, force: true });
  }
}
