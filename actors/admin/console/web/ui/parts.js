// What pages are made of. A tone is good, warn, bad, info, turn (for a call that has changed course) or plain.
import { h } from '../lib/dom.js';
import { count, moment, number, sentence, short } from '../lib/format.js';
import { href, route, setQuery } from '../lib/route.js';
import { link } from '../lib/stream.js';
import { icon } from './icons.js';

export function heading(title, { about, back, actions } = {}) {
  return h('header.heading',
    h('div',
      back && h('a.back', { href: back.href }, icon('back'), back.text),
      h('h1', { tabindex: -1 }, title),
      about && h('p', about)),
    actions && h('div.actions', actions));
}

export function card(title, { aside, name = title } = {}, ...content) {
  return h('section.card', { key: name, 'aria-label': name, tabindex: -1 }, title && h('header', h('h2', title), aside && h('div.actions', aside)), content);
}

export const badge = (tone, ...text) => h('span.badge', { class: tone }, text);
export const muted = (...text) => h('span.muted', text);
export const time = at => h('time', { datetime: at, title: at }, moment(at));
export const unseen = text => h('span.unseen', text);
export const userLink = id => h('a', { href: href('users', short(id)), title: id }, short(id));
export const joined = (items, separator = ', ') => items.map((item, i) => [i > 0 && separator, item]);

export function notice(tone, ...text) {
  return h('div.notice', { class: tone, role: tone === 'bad' ? 'alert' : 'status' }, icon(tone), h('div', text));
}

export const empty = (symbol, title, advice) => h('div.empty', icon(symbol), h('strong', title), advice && h('p', advice));

// facts lists pairs of a name and a value, but for those with no value.
export const facts = (...pairs) => h('dl.facts', pairs.map(([name, value]) => value && h('div', h('dt', name), h('dd', value))));

// button stays focusable while it is disabled, so that a live update never takes the focus away.
export function button(text, onclick, { disabled = false, ...props } = {}) {
  return h('button', { type: 'button', ...props, 'aria-disabled': disabled, onclick: disabled ? null : onclick }, text);
}

export const field = (label, control, hint) => h('label.field', h('span', label), control, hint && h('small', hint));

// loaded shows a feed: that it is awaited, why it failed, whose part is missing, and its data.
export function loaded(feed, view) {
  const { data, error } = feed;
  const failure = error && !(data && link.state === 'lost') && notice('bad', sentence(error.message), data && ' What is shown may be out of date.');
  const missing = data?.missing?.length > 0 && notice('warn', `This may be incomplete: no answer from ${data.missing.join(', ')}.`);
  return h('div.feed', { 'aria-busy': feed.stale },
    failure, missing,
    data ? view(data) : !error && h('div.loading', unseen('Loading'), h('i'), h('i'), h('i')));
}

// table has columns of {title, cell, class}. On a narrow screen each row is a block, and the titles label its cells.
// A link of the class "row" makes its whole row a target.
export function table(columns, items, key) {
  return h('table',
    h('thead', h('tr', columns.map(c => c && h('th', { scope: 'col', class: c.class }, c.class === 'buttons' ? unseen(c.title) : c.title)))),
    h('tbody', items.map(item => h('tr', { key: key?.(item) }, columns.map(c => c && h('td', { class: c.class, 'data-title': c.title }, h('div', c.cell(item))))))));
}

// pager steps through a list, whose cursor it keeps in the address.
export function pager(page, noun) {
  const { cursor } = route.query;
  const earlier = (route.state.earlier = (cursor && route.state.earlier) || []);
  const shown = page.total > page.items.length ? `${number(page.items.length)} of ${count(page.total, ...noun)}` : count(page.items.length, ...noun);
  const turn = (to, { target }) => {
    setQuery({ cursor: to });
    const list = target.closest('.card');
    if (list.getBoundingClientRect().top < 0) list.scrollIntoView();
  };
  const next = event => {
    if (route.query.cursor === page.next) return; // That page is on its way.
    earlier.push(cursor);
    turn(page.next, event);
  };
  return (cursor || page.items.length > 0) && h('footer.pager',
    h('span', shown),
    (cursor || page.next) && h('div.actions',
      button(cursor && earlier.length === 0 ? 'First' : 'Previous', event => turn(earlier.pop(), event), { disabled: !cursor }),
      button('Next', next, { disabled: !page.next })));
}

const typingPause = 200;

// searchBox keeps its text in the address as q, once the typing pauses.
export function searchBox(label) {
  const { state } = route;
  const oninput = ({ target }) => {
    clearTimeout(state.typing);
    state.typed = target.value;
    state.typing = setTimeout(() => target.isConnected && setQuery({ q: target.value.trim(), cursor: '' }), typingPause);
  };
  return h('div.search', { role: 'search' }, icon('search'),
    h('input', { type: 'search', 'aria-label': label, placeholder: label, value: state.typed ?? route.query.q, oninput, autocomplete: 'off', spellcheck: 'false' }));
}

// submitted calls back with a form's fields, in place of sending it.
export const submitted = handle => event => {
  event.preventDefault();
  handle(Object.fromEntries([...new FormData(event.target)].map(([name, value]) => [name, value.trim()])));
};
