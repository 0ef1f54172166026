/** A short list is quickest as an array. A long one leaves the JS heap, which it might fill. */
const MAX_IN_HEAP = 1 << 16;

/** A growing list of 32-bit integers. */
export class IntList {
  length = 0;
  items: number[] | Int32Array = [];

  push(item: number): void {
    if (this.length >= MAX_IN_HEAP && this.length === this.items.length) {
      const larger = new Int32Array(Math.ceil(1.5 * this.length));
      larger.set(this.items);
      this.items = larger;
    }
    this.items[this.length++] = item;
  }
}
