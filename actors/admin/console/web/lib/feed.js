// A feed is an answer of the API that is kept fresh for as long as a view reads it.
import { request } from './api.js';
import { redraw } from './dom.js';

const retryPause = 5000;
const feeds = new Map();

class Feed {
  data = null;
  error = null;
  #asked = -Infinity;
  #busy = false;
  #wanted = false;
  #timer;

  // stale is set while data is still that of an earlier URL.
  get stale() { return this.url !== this.answered; }

  // refresh reads again, but one request at a time, and no sooner than the pause after the last.
  // So any number of events cost one request for each pause.
  refresh(pause = this.pause) {
    if (this.#wanted && pause > 0) return;
    this.#wanted = true;
    if (!this.#busy) this.#readIn(this.#asked + pause - performance.now());
  }

  #readIn(delay) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#read(), Math.max(delay, 0));
  }

  async #read() {
    if (feeds.get(this.name) !== this) return;
    this.#wanted = false;
    if (document.hidden && this.data) return; // Everything is read again when the tab shows.
    const { url } = this;
    this.#busy = true;
    try {
      Object.assign(this, await request(url), { error: null });
    } catch (refusal) {
      this.error = refusal;
      if (this.stale || refusal.status === 404) this.data = null;
    }
    this.answered = url;
    this.#busy = false;
    this.#asked = performance.now();
    const mayPass = this.error ? this.error.status === 0 || this.error.status >= 429 : this.data.missing?.length > 0;
    const again = mayPass ? retryPause : this.data && this.every && this.during(this.data) && this.every;
    if (this.#wanted) this.#readIn(this.stale ? 0 : this.pause);
    else if (again) this.#readIn(again);
    redraw();
  }
}

// watch returns the feed of that name. It is read again after an event whose kind starts with
// one of on, and that passes only; and unasked every so many milliseconds, while its data passes during.
export function watch(name, url, { on = [], only = () => true, pause = 1000, every, during = () => true } = {}) {
  if (!feeds.has(name)) feeds.set(name, new Feed());
  const feed = Object.assign(feeds.get(name), { name, on, only, pause, every, during, read: true });
  if (feed.url !== url) {
    feed.url = url;
    feed.refresh(0);
  }
  return feed;
}

// dropUnread ends the feeds that the last drawing did not ask for.
export function dropUnread() {
  for (const [name, feed] of feeds) {
    if (!feed.read) feeds.delete(name);
    feed.read = false;
  }
}

export function hear(event) {
  for (const feed of feeds.values()) {
    if (event.kind === 'missed' || (feed.on.some(kind => event.kind.startsWith(kind)) && feed.only(event))) feed.refresh();
  }
}

export function refreshAll() {
  feeds.forEach(feed => feed.refresh(0));
}
