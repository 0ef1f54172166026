// Older servers can lose messages, or come to differ, when a cluster restarts.
import type { Log } from './log.js';

const OLDEST_FOR_CLUSTERS = '2.10.27';

const warned = new WeakSet<object>();

/** Once for each connection. */
export function warnOfOldCluster({ connection, copies }: Log): void {
  const version = connection.info?.version;
  if (!version || copies < 2 || warned.has(connection)) return;
  if (version.localeCompare(OLDEST_FOR_CLUSTERS, 'en', { numeric: true }) >= 0) return;
  warned.add(connection);
  process.emitWarning(
    `A cluster of NATS ${version} may lose acknowledged writes when its servers restart. Use ${OLDEST_FOR_CLUSTERS} or later.`,
    { type: 'LmviewWarning', code: 'ERR_LOG_OLD_SERVER' },
  );
}
