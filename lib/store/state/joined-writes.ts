// The promises of writes that have joined the transaction of a callback.

/** Why a transaction has rolled back. A callback may throw any value, so it is boxed. */
export interface Failure {
  readonly error: unknown;
}

interface Pending {
  readonly result: unknown;
  readonly promise: Promise<unknown>;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
}

export class JoinedWrites {
  private readonly pending: Pending[] = [];

  /** Writes in a row that have the same result share a promise, since they share their fate. */
  add<T>(result: T): Promise<T> {
    const last = this.pending.at(-1);
    if (last && last.result === result) return last.promise as Promise<T>;
    let settlers!: Pick<Pending, 'resolve' | 'reject'>;
    const promise = new Promise((resolve, reject) => (settlers = { resolve, reject }));
    this.pending.push({ result, promise, ...settlers });
    return promise as Promise<T>;
  }

  /** Takes over those of a child transaction that has committed. */
  adopt(child: JoinedWrites): void {
    for (const write of child.pending) this.pending.push(write);
  }

  settle(failure: Failure | undefined): void {
    for (const { result, promise, resolve, reject } of this.pending) {
      if (!failure) {
        resolve(result);
        continue;
      }
      // The transaction's own caller gets the error, so this rejection may go unhandled.
      promise.catch(() => undefined);
      reject(failure.error);
    }
  }
}
