import { withQuery } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { count, short } from '../lib/format.js';
import { href, route, setQuery } from '../lib/route.js';
import { badge, card, empty, heading, loaded, muted, pager, searchBox, table, unseen } from '../ui/parts.js';
import { forwardingWords, forwards } from './forwarding.js';

export function presence(user) {
  if (!user.enabled) return badge('bad', 'Disabled');
  return user.registered > 0 ? badge('good', user.registered > 1 ? `${user.registered} clients` : 'Registered') : badge('plain', 'Not registered');
}

// nameCell links to a user or an alias.
export const nameCell = section => ({ id, name }) => [h('a.row', { href: href(section, short(id)) }, name || short(id)), h('small', id)];

export const userColumns = [
  { title: 'User', class: 'main', cell: nameCell('users') },
  { title: 'State', cell: presence },
  { title: 'Role', cell: user => user.role },
  { title: 'Forwarding', cell: ({ forwarding }) => (forwards(forwarding) ? forwardingWords(forwarding) : muted('Off')) },
];

function choice(name, label, options) {
  return h('select.choose', { 'aria-label': label, value: route.query[name] ?? '', onchange: ({ target }) => setQuery({ [name]: target.value, cursor: '' }) },
    options.map(([value, text]) => h('option', { key: value, value }, text)));
}

export function usersPage() {
  const { q, role, registered, cursor } = route.query;
  const feed = watch('users', withQuery('/users', { q, role, registered, cursor, limit: 50 }), { on: ['changed', 'user-changed'], pause: 2000 });
  const roles = watch('roles', '/roles?limit=1000', { on: ['changed'], pause: 5000 }).data?.items ?? [];
  const none = q || role || registered ? empty('search', 'No user matches', 'The search looks in IDs and names.') : empty('user', 'There are no users yet', 'Add them with keyup user add, or keyup import.');
  return [
    heading('Users', { about: 'Who is registered, and where their calls go.' }),
    card('', { name: 'Users' },
      h('div.filters', searchBox('Search users'),
        choice('registered', 'State', [['', 'Any state'], ['true', 'Registered'], ['false', 'Not registered']]),
        roles.length > 0 && choice('role', 'Role', [['', 'Any role'], ...roles.map(({ name }) => [name, name])]),
        h('span', { role: 'status' }, q && feed.data && unseen(count(feed.data.total, 'user')))),
      loaded(feed, page => [page.items.length > 0 ? table(userColumns, page.items, user => user.id) : none, pager(page, ['user'])])),
  ];
}
