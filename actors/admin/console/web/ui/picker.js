import { withQuery } from '../lib/api.js';
import { h, redraw } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { short } from '../lib/format.js';

const suggestions = 8, typingPause = 200;

// Only the picker that is being typed in asks the node.
let asking = null, typing;

// picker is a field for a user, or unless usersOnly an alias, with suggestions from a search on the node.
export function picker(id, { usersOnly, oninput, ...props }) {
  const lists = asking?.id === id ? ['/users', ...(usersOnly ? [] : ['/aliases'])] : [];
  const found = lists.flatMap(list => watch(`picker${list}`, withQuery(list, { q: asking.text, limit: suggestions })).data?.items ?? []);
  const typed = ({ target }) => {
    oninput?.(target.value);
    clearTimeout(typing);
    typing = setTimeout(() => {
      asking = target === document.activeElement ? { id, text: target.value.trim() } : null;
      redraw();
    }, typingPause);
  };
  return [
    h('input', { ...props, list: id, oninput: typed, onblur: () => (asking = null), autocomplete: 'off', autocapitalize: 'none', spellcheck: 'false' }),
    h('datalist', { id }, found.map(item => h('option', { key: item.id, value: short(item.id), label: item.name }))),
  ];
}
