// Waiting for the next commit to a file. One of this process says so itself. Those of other
// processes are polled for, with one timer for all who wait on an env.
import { listen, native, newToken } from '../../native/addon.js';
import { cached } from '../../util/cached.js';
import { clearTimer, setTimer } from '../../util/timers.js';
import type { EnvState } from '../state/env-state.js';

const POLL_MILLISECONDS = 20;

/** While any waits, the event loop stays alive. */
class CommitWaiters {
  private waiters = new Set<() => void>();
  /** The oldest snapshot that one of them has read. */
  private seenId = Infinity;
  private timer: NodeJS.Timeout | undefined = undefined;
  private readonly token = newToken();

  constructor(private readonly env: EnvState) {}

  /** Calls `wake` once, when there may be a commit after that one. */
  add(seenId: number, wake: () => void): void {
    this.waiters.add(wake);
    if (seenId >= this.seenId) return;
    this.seenId = seenId;
    listen(this.token, this.wakeAll);
    native.awaitCommit(this.env.handle, this.token, seenId);
    this.timer ??= setTimer(this.poll, POLL_MILLISECONDS);
  }

  remove(wake: () => void): void {
    if (this.waiters.delete(wake) && this.waiters.size === 0) this.stop();
  }

  private stop(): void {
    clearTimer(this.timer);
    this.timer = undefined;
    this.seenId = Infinity;
    listen(this.token, undefined);
  }

  private readonly poll = (): void => {
    if (native.lastCommitId(this.env.handle) === this.seenId) this.timer?.refresh();
    else this.wakeAll();
  };

  private readonly wakeAll = (): void => {
    const { waiters } = this;
    this.waiters = new Set();
    this.stop();
    for (const wake of waiters) wake();
  };
}

export const commitWaitersOf = cached((env: EnvState) => new CommitWaiters(env));
