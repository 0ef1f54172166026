// A database as a sorted array of [key, value], with a cursor that follows the documented rules.

const reversed = (a, b) => Buffer.compare(Buffer.from(a).reverse(), Buffer.from(b).reverse());

export class Model {
  constructor(flags, entries = []) {
    this.flags = flags;
    this.entries = entries;
    // Little-endian integers of one size sort as their reversed bytes do.
    this.keyOrder = flags.reverseKey || flags.integerKey ? reversed : Buffer.compare;
    this.valueOrder = flags.reverseDup || flags.integerDup ? reversed : Buffer.compare;
  }

  /** Orders an entry against a place. A place without a value stands for all of its key. */
  order([key, value], [placeKey, placeValue]) {
    const byValue = this.flags.dupSort && placeValue !== undefined;
    return this.keyOrder(key, placeKey) || (byValue ? this.valueOrder(value, placeValue) : 0);
  }

  at(key, value) {
    return this.entries.filter(
      (entry) => entry[0].equals(key) && this.order(entry, [key, value]) === 0,
    );
  }

  put(key, value, { noOverwrite, noDupData } = {}) {
    if ((noOverwrite && this.at(key).length > 0) || (noDupData && this.at(key, value).length > 0))
      return false;
    this.delete(key, value);
    const index = this.entries.findIndex((entry) => this.order(entry, [key, value]) > 0);
    this.entries = this.entries.toSpliced(index < 0 ? this.entries.length : index, 0, [key, value]);
    return true;
  }

  delete(key, value) {
    const doomed = this.at(key, value);
    this.entries = this.entries.filter((entry) => !doomed.includes(entry));
    return doomed.length > 0;
  }

  range({ gt, gte, lt, lte, prefix, reverse, limit } = {}) {
    const within = ([key]) =>
      (!gt || this.keyOrder(key, gt) > 0) &&
      (!gte || this.keyOrder(key, gte) >= 0) &&
      (!lt || this.keyOrder(key, lt) < 0) &&
      (!lte || this.keyOrder(key, lte) <= 0) &&
      (!prefix || key.subarray(0, prefix.length).equals(prefix));
    const found = this.entries.filter(within);
    return (reverse ? found.reverse() : found).slice(0, limit);
  }
}

export class ModelCursor {
  place = undefined;

  constructor(model) {
    this.model = model;
  }

  #go(entry) {
    if (entry) this.place = entry;
    return entry;
  }

  #after(place) {
    return this.model.entries.find((entry) => !place || this.model.order(entry, place) > 0);
  }

  #before(place) {
    return this.model.entries.findLast((entry) => !place || this.model.order(entry, place) < 0);
  }

  #sameKey(entry) {
    return entry?.[0].equals(this.place[0]) ? entry : undefined;
  }

  #seek(place, accept) {
    this.place = place;
    const entry = this.model.entries.find((each) => this.model.order(each, place) >= 0);
    return this.#go(entry && accept(entry) ? entry : undefined);
  }

  first = () => this.#go(this.#after());
  last = () => this.#go(this.#before());
  next = () => this.#go(this.#after(this.place));
  prev = () => this.#go(this.#before(this.place));
  nextKey = () => this.#go(this.#after(this.place?.slice(0, 1)));
  prevKey = () => this.#go(this.#before(this.place?.slice(0, 1)));
  nextDup = () => this.#go(this.#sameKey(this.#after(this.place)));
  prevDup = () => this.#go(this.#sameKey(this.#before(this.place)));
  firstDup = () => this.#go(this.model.at(this.place[0])[0]);
  lastDup = () => this.#go(this.model.at(this.place[0]).at(-1));
  current = () =>
    this.model.flags.dupSort && !this.place[1] ? undefined : this.model.at(...this.place)[0];
  seek = (key) => this.#seek([key], () => true);
  find = (key) => this.#seek([key], (entry) => this.#sameKey(entry));
  seekDup = (key, value) => this.#seek([key, value], (entry) => this.#sameKey(entry));
  findDup = (key, value) =>
    this.#seek([key, value], (entry) => this.model.order(entry, [key, value]) === 0);
  count = () => this.model.at(this.place[0]).length;

  put(key, value, flags) {
    return this.model.put(key, value, flags) && Boolean(this.#go([key, value]));
  }

  replace(value) {
    this.model.delete(...this.place);
    this.put(this.place[0], value);
  }

  delete({ allDups }) {
    return allDups
      ? this.model.delete(this.place[0])
      : Boolean(this.current()) && this.model.delete(...this.place);
  }
}
