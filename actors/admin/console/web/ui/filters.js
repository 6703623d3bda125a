// Forms that narrow a list, and keep what they ask in the address.
import { h } from '../lib/dom.js';
import { refreshAll } from '../lib/feed.js';
import { route, setQuery } from '../lib/route.js';
import { field, submitted } from './parts.js';
import { picker } from './picker.js';

// A field has the local time, and the address has UTC.
function local(time) {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? '' : new Date(date - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

const universal = text => text && new Date(text).toISOString().replace('.000', '');

export const timeFields = () => [['From', 'since'], ['Until', 'until']].map(([label, name]) =>
  field(label, h('input', { type: 'datetime-local', name, value: local(route.query[name]), max: '9999-12-31T00:00' })));

const onsubmit = submitted(fields => {
  setQuery({ ...fields, since: universal(fields.since), until: universal(fields.until), cursor: '' });
  refreshAll();
});

export const filters = (...fields) => h('form.filters', { role: 'search', onsubmit }, fields, h('button.primary', 'Search'));

export const userFilter = () => h('form.narrow', { role: 'search', onsubmit },
  picker('only-user', { name: 'user', value: route.query.user, type: 'search', placeholder: 'Any user', 'aria-label': 'Only the calls of this user' }),
  h('button.small', 'Filter'));
