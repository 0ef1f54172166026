// Which errors are worth another try.
import { codeOf, LmviewError, messageOf } from '../../errors.js';
import { apiCodeOf } from './peers.js';

/** JetStream's numbers. */
export const enum ApiCode {
  AccountFull = 10002,
  NoPeers = 10005,
  NoLeader = 10008,
  ClusterRequired = 10010,
  NoResources = 10023,
  TooManyConsumers = 10026,
  TooManyStreams = 10027,
  NotForAccount = 10039,
  StorageFull = 10047,
  InvalidConfig = 10052,
  MessageTooLarge = 10054,
  NameInUse = 10058,
  SubjectInUse = 10065,
  WrongLastSequence = 10071,
  NotClustered = 10074,
  StoreFailed = 10077,
  Sealed = 10109,
  PurgeFailed = 10110,
  MaxBytesRequired = 10113,
  MaxBytesTooLarge = 10122,
  /** From NATS 2.11, a cluster says this while the message that came first is still in flight. */
  WrongLastSequenceInFlight = 10164,
}

/** Only an operator can lift these. */
const LASTING = [
  ApiCode.AccountFull,
  ApiCode.StorageFull,
  ApiCode.TooManyConsumers,
  ApiCode.TooManyStreams,
  ApiCode.NotForAccount,
  ApiCode.InvalidConfig,
  ApiCode.MessageTooLarge,
  ApiCode.SubjectInUse,
  ApiCode.Sealed,
  ApiCode.PurgeFailed,
  ApiCode.MaxBytesRequired,
  ApiCode.MaxBytesTooLarge,
];

const causeOf = (error: unknown): Error | undefined => (Object(error) as Error).cause as Error;

export const hasApiCode = (error: unknown, ...codes: ApiCode[]): boolean =>
  codes.includes(apiCodeOf(error) ?? 0);

export const isWrongLastSequence = (error: unknown): boolean =>
  hasApiCode(error, ApiCode.WrongLastSequence, ApiCode.WrongLastSequenceInFlight);

export const isForbidden = (error: unknown): boolean =>
  [error as Error, causeOf(error)].some((each) => each?.name === 'PermissionViolationError');

export const isLasting = (error: unknown): boolean =>
  isForbidden(error) ||
  hasApiCode(error, ...LASTING) ||
  hasApiCode(causeOf(error), ApiCode.NotForAccount);

/** Ours, and those of the disk. The network's are worth another try. */
export const isFinal = (error: unknown): boolean =>
  error instanceof LmviewError ||
  ['ENOSPC', 'EACCES', 'EROFS', 'EDQUOT'].includes(codeOf(error) ?? '');

/** What would be final, but may come from a server that has yet to recover a stream or drop a consumer. */
export class Doubt extends Error {
  constructor(
    readonly verdict: LmviewError,
    /** For how long the log must keep confirming it. */
    readonly milliseconds = 5000,
  ) {
    super(verdict.message);
  }
}

export function refused(what: string, cause: unknown): LmviewError {
  return new LmviewError('ERR_LOG_REFUSED', `${what}: ${messageOf(cause)}.`, { cause });
}

export function mismatch(reason: string): LmviewError {
  return new LmviewError(
    'ERR_LOG_MISMATCH',
    `${reason} Use the log that it followed, or a new folder.`,
  );
}

/** For when `timeout` has passed, and `trouble` is the last error. */
export function timedOut(
  domain: string | undefined,
  timeout: number,
  trouble: unknown,
): LmviewError {
  if (trouble instanceof Doubt) return trouble.verdict;
  return new LmviewError(
    'ERR_LOG_UNAVAILABLE',
    `The log${domain ? ` in the domain "${domain}"` : ''} has not answered in ${timeout} ms. ${messageOf(trouble ?? '')}`,
    { cause: trouble },
  );
}

export function tooLarge(limit: number): LmviewError {
  return new LmviewError(
    'ERR_BATCH_TOO_LARGE',
    `The batch has more than the ${limit} bytes that the server and the stream allow. It was not stored.`,
  );
}

export function warn(code: string, message: string): void {
  process.emitWarning(message, { type: 'LmviewWarning', code });
}
