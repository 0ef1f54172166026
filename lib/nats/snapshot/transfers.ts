// Where a snapshot lies in a replica's folder, on its way up or down.
import { randomUUID } from 'node:crypto';
import { promises as fs } from 'node:fs';
import { join } from 'node:path';

const TRANSFER = /^transfer-(\d+)-/;

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as { code?: string }).code === 'EPERM';
  }
}

/** Removes the files of processes that were killed. In a container, one may have had our own id. */
export async function cleanTransfers(folder: string): Promise<void> {
  for (const name of await fs.readdir(folder)) {
    const pid = Number(TRANSFER.exec(name)?.[1]);
    if (!pid) continue;
    const path = join(folder, name);
    const isOlder = async (): Promise<boolean> =>
      ((await fs.stat(path).catch(() => undefined))?.mtimeMs ?? 0) <
      Date.now() - 1000 * process.uptime();
    if (pid === process.pid ? await isOlder() : !isAlive(pid))
      await fs.rm(path, { force: true, recursive: true });
  }
}

/** Runs `work` with a path in the replica's folder, and then removes what is there. */
export async function withTransferFile<T>(
  folder: string,
  work: (file: string) => Promise<T>,
): Promise<T> {
  const own = join(folder, `transfer-${process.pid}-${randomUUID()}`);
  await fs.mkdir(own);
  return work(join(own, 'data.mdb')).finally(() => fs.rm(own, { recursive: true, force: true }));
}
