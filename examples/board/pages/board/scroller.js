// Scrolls a feed's list: it follows the latest item, loads earlier ones near the top, and keeps the reader's place.

/** In pixels. */
const [NEAR_TOP, NEAR_END] = [400, 8];

export class Scroller {
  #box;
  #list;
  #feed;
  #page;
  #isAtEnd = true;
  #lastKey = '';
  /** The snapshot that was the latest when the window was last widened. */
  #widened;

  constructor(box, list, feed, page) {
    [this.#box, this.#list, this.#feed, this.#page] = [box, list, feed, page];
    box.onscroll = () => {
      this.#isAtEnd = box.scrollHeight - box.scrollTop - box.clientHeight < NEAR_END;
      this.#loadEarlier();
    };
    new ResizeObserver(() => this.#isAtEnd && this.toEnd()).observe(box);
  }

  toEnd() {
    this.#isAtEnd = true;
    this.#box.scrollTop = this.#box.scrollHeight;
  }

  /** Calls `draw` with the feed's items, and leaves those on the screen where they were. */
  redraw(draw) {
    const { items, hasMore } = this.#feed.get();
    const arrived = items.filter(({ key }) => key > this.#lastKey).length;
    this.#lastKey = items.at(-1)?.key ?? '';
    // Each new item pushes the oldest out of the window, and Alice may be reading that one.
    if (arrived && hasMore && !this.#isAtEnd) this.#widen(arrived);
    if (this.#isWidening() && !this.#isAtEnd) return;

    const top = this.#box.getBoundingClientRect().top;
    const anchors = [...this.#list.children]
      .map((item) => ({ item, ...item.getBoundingClientRect().toJSON() }))
      .filter(({ bottom }) => bottom > top);
    draw(items);
    const anchor = anchors.find(({ item }) => item.isConnected);
    if (this.#isAtEnd) this.toEnd();
    else if (anchor) this.#box.scrollTop += anchor.item.getBoundingClientRect().top - anchor.top;
    this.#loadEarlier();
  }

  #isWidening() {
    const snapshot = this.#feed.get();
    return snapshot === this.#widened || snapshot.status === 'loading';
  }

  #widen(count) {
    this.#widened = this.#feed.get();
    this.#feed.more(count);
  }

  #loadEarlier() {
    const isNearTop = this.#box.clientHeight > 0 && this.#box.scrollTop < NEAR_TOP;
    if (isNearTop && this.#feed.get().hasMore && !this.#isWidening()) this.#widen(this.#page);
  }
}
