// The class behind the views of one message type. Its fields are private, so nothing of the record
// can be reached by reflection, and no name can collide with a message's.
import { invalidThis } from '../../errors.js';
import { takeInsides } from '../../util/insides.js';
import type { Region } from '../../views/memory/scope.js';
import type { FieldIndex } from '../wire/field-index.js';
import { WireRecord } from '../wire/record.js';
import { readTextOrEmpty, type ScalarReader } from '../wire/scalar-readers.js';

export type FieldReader = (record: WireRecord) => unknown;

export interface ViewClass {
  readonly index: FieldIndex;
  /** In the order of the index's fields. */
  readonly readers: FieldReader[];
  /** A stored value needs no record until more than its scalars are read. */
  readonly View: new (region: Region, start: number, end: number, record?: WireRecord) => object;
  /** The codec's `read`, made here for the sake of its own type feedback. */
  readonly read: (region: Region, start: number, end: number) => object;
  /** Throws for anything but a view of this class. */
  readonly recordOf: (view: unknown) => WireRecord;
  /** `read` gets position 0 for a field that is absent. */
  readonly scalarGetter: (slot: number, read: ScalarReader) => (this: unknown) => unknown;
  /** The same for a string whose default is empty. It saves a call that V8 cannot see through. */
  readonly textGetter: (slot: number) => (this: unknown) => unknown;
}

/** It uses nothing but its arguments, so that `compileClass` can compile it again. */
function makeClass(
  index: FieldIndex,
  Record: typeof WireRecord,
  wrongThis: typeof invalidThis,
  take: typeof takeInsides,
  readText: ScalarReader,
): ViewClass {
  const { locate } = index;

  class View {
    /** Spreading a view copies only this, by which a put can tell that the fields were left behind. */
    readonly $borrowed = true;
    readonly #region: Region;
    readonly #start: number;
    readonly #end: number;
    /** Null once a field has been read without one. */
    #record: WireRecord | null | undefined;

    constructor(region: Region, start: number, end: number, record?: WireRecord) {
      this.#region = region;
      this.#start = start;
      this.#end = end;
      this.#record = record;
    }

    static insides = (() => {
      const regionOf = (view: unknown): Region => {
        try {
          return (view as View).#region;
        } catch {
          throw wrongThis('message view');
        }
      };
      const recordOf = (unchecked: unknown): WireRecord => {
        const region = regionOf(unchecked);
        const view = unchecked as View;
        return (view.#record ??= new Record(
          index,
          region,
          view.#start,
          view.#end,
          undefined,
          view.#record === null,
        ));
      };
      // Small, so that V8 can inline it into the user's loop.
      const scalarGetter: ViewClass['scalarGetter'] = (slot, read) =>
        function (this: unknown) {
          const region = regionOf(this);
          const view = this as View;
          const at = locate(region, view.#start, view.#end, slot, view.#record === undefined);
          view.#record ??= null;
          return read(region, at < 0 ? recordOf(view).slot(slot) : at);
        };
      const textGetter: ViewClass['textGetter'] = (slot) =>
        function (this: unknown) {
          const region = regionOf(this);
          const view = this as View;
          const at = locate(region, view.#start, view.#end, slot, view.#record === undefined);
          view.#record ??= null;
          return readText(region, at < 0 ? recordOf(view).slot(slot) : at);
        };
      return { recordOf, scalarGetter, textGetter };
    })();
  }
  const read: ViewClass['read'] = (region, start, end) => new View(region, start, end);
  return { index, readers: [], View, read, ...take(View) };
}

export function wrap({ View }: ViewClass, record: WireRecord): object {
  return new View(record.region, record.start, record.end, record);
}

let copies = 0;

/**
 * V8 keeps one set of type feedback for each piece of source, so classes from one function slow one
 * another down once there are more than four. Compiling the function anew saves that. No part of a
 * schema goes into the source, and where compiling is not allowed the function serves as it is.
 */
export function compileClass(index: FieldIndex, emptyRegion: Region): ViewClass {
  try {
    // The number keeps V8 from finding the source in its cache.
    const source = `'use strict'; return ${makeClass.toString()}; // ${copies++}`;
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the source is our own
    const copy = (new Function(source) as () => typeof makeClass)();
    const made = copy(index, WireRecord, invalidThis, takeInsides, readTextOrEmpty);
    // This runs every function of the copy, and throws if a minifier or a coverage tool has made
    // one depend on helpers of its own.
    const view = made.read(emptyRegion, 0, 0);
    made.recordOf(view);
    made.scalarGetter(0, () => undefined).call(view);
    made.textGetter(0).call(view);
    return made;
  } catch {
    return makeClass(index, WireRecord, invalidThis, takeInsides, readTextOrEmpty);
  }
}
