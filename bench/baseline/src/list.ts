export interface Linked<T> {
  previous: T | undefined;
  next: T | undefined;
}

/** A first-in, first-out list whose items hold the links, so any of them leaves in O(1). */
export class List<T extends Linked<T>> {
  head: T | undefined;
  #tail: T | undefined;

  push(item: T): void {
    item.previous = this.#tail;
    if (this.#tail) this.#tail.next = item;
    else this.head = item;
    this.#tail = item;
  }

  remove(item: T): void {
    if (item.previous) item.previous.next = item.next;
    else this.head = item.next;
    if (item.next) item.next.previous = item.previous;
    else this.#tail = item.previous;
    item.previous = item.next = undefined;
  }
}
