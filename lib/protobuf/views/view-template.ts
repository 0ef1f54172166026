// The class behind the views of one message type. Its fields are private, so nothing of the record
// can be reached by reflection, and no name can collide with a message's.
import { invalidThis } from '../../errors.js';
import type { Region } from '../../views/memory/scope.js';
import type { Layout } from '../wire/field-index.js';
import { MessageRecord } from '../wire/record.js';

/** Makes a scalar field's value from its position, which is 0 if it is absent. */
export type ScalarReader = (region: Region, at: number) => unknown;

export interface Shell {
  /** A stored value needs no record until more than its scalars are read. */
  readonly View: new (region: Region, start: number, end: number, record?: MessageRecord) => object;
  /** The codec's `read`, made here for the sake of its own type feedback. */
  readonly read: (region: Region, start: number, end: number) => object;
  /** Throws for anything but a view of this class. */
  readonly recordOf: (view: unknown) => MessageRecord;
  readonly scalarGetter: (slot: number, read: ScalarReader) => (this: unknown) => unknown;
}

/** It uses nothing but its arguments, so that `createShell` can compile it again. */
function makeShell(
  layout: Layout,
  Record: typeof MessageRecord,
  wrongThis: typeof invalidThis,
): Shell {
  const { locate } = layout;
  let members!: Omit<Shell, 'View' | 'read'>;

  class View {
    /** Spreading a view copies only this, by which a put can tell that the fields were left behind. */
    readonly $borrowed = true;
    readonly #region: Region;
    readonly #start: number;
    readonly #end: number;
    /** Null once a field has been read without one. */
    #record: MessageRecord | null | undefined;

    constructor(region: Region, start: number, end: number, record?: MessageRecord) {
      this.#region = region;
      this.#start = start;
      this.#end = end;
      this.#record = record;
    }

    static {
      const regionOf = (view: unknown): Region => {
        try {
          return (view as View).#region;
        } catch {
          throw wrongThis('message view');
        }
      };
      const recordOf = (unchecked: unknown): MessageRecord => {
        const region = regionOf(unchecked);
        const view = unchecked as View;
        return (view.#record ??= new Record(
          layout,
          region,
          view.#start,
          view.#end,
          undefined,
          view.#record === null,
        ));
      };
      members = {
        recordOf,
        // Small, so that V8 can inline it into the user's loop.
        scalarGetter: (slot, read) =>
          function (this: unknown) {
            const region = regionOf(this);
            const view = this as View;
            const at = locate(region, view.#start, view.#end, slot, view.#record === undefined);
            view.#record ??= null;
            return read(region, at < 0 ? recordOf(view).slot(slot) : at);
          },
      };
    }
  }
  return { View, read: (region, start, end) => new View(region, start, end), ...members };
}

let copies = 0;

/**
 * V8 keeps one set of type feedback for each piece of source, so classes from one function slow one
 * another down once there are more than four. Compiling the function anew saves that. No part of a
 * schema goes into the source, and where compiling is not allowed the function serves as it is.
 */
export function createShell(layout: Layout, emptyRegion: Region): Shell {
  try {
    // The number keeps V8 from finding the source in its cache.
    const source = `'use strict'; return ${makeShell.toString()}; // ${copies++}`;
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the source is our own
    const copy = (new Function(source) as () => typeof makeShell)();
    const shell = copy(layout, MessageRecord, invalidThis);
    // This throws if a build tool has made the function depend on helpers of its own.
    shell.recordOf(new shell.View(emptyRegion, 0, 0));
    return shell;
  } catch {
    return makeShell(layout, MessageRecord, invalidThis);
  }
}
