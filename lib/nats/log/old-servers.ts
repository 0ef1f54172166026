// When they restart, older servers of a cluster repeat a purge as one of all that the stream then had.
// They can also come to differ, which nothing here can mend.
import type { Log } from './log.js';
import { warn } from './refusals.js';

const OLDEST_FOR_CLUSTERS = '2.10.27';

const warned = new WeakSet<object>();

export function isOldCluster({ server, copies = 1 }: Log): boolean {
  return (
    copies > 1 &&
    server !== undefined &&
    server.version.localeCompare(OLDEST_FOR_CLUSTERS, 'en', { numeric: true }) < 0
  );
}

/** Once for each connection. */
export function warnOfOldCluster(log: Log): void {
  if (!isOldCluster(log) || warned.has(log.connection)) return;
  warned.add(log.connection);
  warn(
    'ERR_LOG_OLD_SERVER',
    `A cluster of NATS ${log.server?.version} may lose acknowledged writes when its servers restart. Use ${OLDEST_FOR_CLUSTERS} or later.`,
  );
}
