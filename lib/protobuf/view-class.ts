// The class behind the views of one message type. It has one private field, so nothing of the
// record can be reached by reflection, and no name can collide with a field's.
import { invalidThis } from '../errors.js';
import type { MessageRecord } from './record.js';

export interface Shell {
  readonly View: new (record: MessageRecord) => object;
  /** Throws for anything but a view of this class. */
  readonly recordOf: (view: unknown) => MessageRecord;
}

function wrongThis(): Error {
  return invalidThis('message view');
}

function plainShell(): Shell {
  let recordOf!: Shell['recordOf'];
  class View {
    readonly #record: MessageRecord;
    static {
      recordOf = (view) => {
        try {
          return (view as View).#record;
        } catch {
          throw wrongThis();
        }
      };
    }
    constructor(record: MessageRecord) {
      this.#record = record;
    }
  }
  return { View, recordOf };
}

/** `plainShell` as text. No part of a schema goes into it. */
const SHELL_SOURCE = `'use strict';
  let recordOf;
  class View {
    #record;
    static { recordOf = (view) => { try { return view.#record; } catch { throw wrongThis(); } }; }
    constructor(record) { this.#record = record; }
  }
  return { View, recordOf };`;

let compiled = 0;

/**
 * V8 keeps one set of type feedback for each piece of source, so classes made by `plainShell` slow
 * one another down once there are more than four. A fresh compilation saves that, where allowed.
 */
export function createShell(): Shell {
  let compile: (fail: typeof wrongThis) => Shell;
  try {
    // The number keeps V8 from finding the source in its cache.
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the source is a constant
    compile = new Function('wrongThis', `${SHELL_SOURCE} // ${compiled++}`) as typeof compile;
  } catch {
    return plainShell();
  }
  return compile(wrongThis);
}
