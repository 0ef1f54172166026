// Imported first, so that a missing peer is named before another module fails on it.
import { missingPeer } from '../errors.js';

try {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- an optional peer
  require('abstract-level');
} catch (cause) {
  throw missingPeer('lmview/level', 'abstract-level', cause);
}
