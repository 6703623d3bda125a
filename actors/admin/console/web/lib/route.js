// Where the operator is: all of it after the # of the address, so that it can be bookmarked.
import { withQuery } from './api.js';
import { redraw } from './dom.js';

// route.state is for what a page remembers until it is left.
export const route = { path: null, section: '', item: '', query: {}, state: {} };

function readAddress() {
  const [, path, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  const [, section, item] = path.match(/^([^/]*)\/?(.*)$/s); // A call's ID has a slash.
  Object.assign(route, { path, section, item: unescaped(item), query: Object.fromEntries(new URLSearchParams(query)), state: {} });
  redraw();
}

function unescaped(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export const href = (section, item, query = {}) => withQuery(`#/${section}${item ? '/' + encodeURIComponent(item) : ''}`, query);

// setQuery changes the address without a new entry in the browser's history.
export function setQuery(changes) {
  Object.assign(route.query, changes);
  history.replaceState(null, '', href(route.section, route.item, route.query));
  redraw();
}

addEventListener('hashchange', readAddress);
readAddress();
