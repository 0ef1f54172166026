// The snapshot of an export, which other threads read now and then for as long as its reader takes.
import { listen, newToken } from '../../native/addon.js';
import { whenAborted } from '../../util/abort.js';
import { envClosed, type EnvState } from '../state/env-state.js';
import { TxnState } from '../state/txn-state.js';

export class Snapshot {
  readonly txn: TxnState;
  private readonly token = newToken();
  private stopWatching: (() => void) | undefined = undefined;
  private interruption: Error | undefined = undefined;
  private reject: ((error: Error) => void) | undefined = undefined;

  constructor(private readonly env: EnvState) {
    env.checkNotClosing();
    // It takes a reader slot of its own. In one that queries share, it would keep theirs old too.
    this.txn = TxnState.beginRead(env);
    env.closeListeners.add(this.onClose);
  }

  /** Throws if the signal has fired already. */
  endOn(signal: unknown): void {
    this.stopWatching = whenAborted(signal, this.interrupt);
  }

  /** Starts work on other threads, which posts the token, and then takes its result. */
  async run<T>(start: (token: number) => void, take: () => T): Promise<T> {
    this.select();
    await new Promise<void>((resolve, reject) => {
      start(this.token);
      this.reject = reject;
      listen(this.token, resolve);
    });
    this.reject = undefined;
    // Only a call that waits keeps the process alive.
    listen(this.token, undefined);
    this.select();
    return take();
  }

  /** Ends it, and makes the call that waits, or else the next one, throw this. */
  readonly interrupt = (reason: Error): void => {
    this.interruption ??= reason;
    this.end();
    this.reject?.(reason);
  };

  /** It calls off any work of other threads. */
  end(): void {
    listen(this.token, undefined);
    this.env.closeListeners.delete(this.onClose);
    this.stopWatching?.();
    this.txn.endRead();
  }

  private readonly onClose = (): void => this.interrupt(envClosed());

  private select(): void {
    if (this.interruption) throw this.interruption;
    this.txn.select();
  }
}
