import { mayChange, path, request, withQuery } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { count, number, short } from '../lib/format.js';
import { href, route } from '../lib/route.js';
import { ask } from '../ui/dialog.js';
import { icon } from '../ui/icons.js';
import { badge, button, card, empty, facts, field, heading, loaded, pager, searchBox, table } from '../ui/parts.js';
import { picker } from '../ui/picker.js';
import { settings, value } from '../ui/settings.js';
import { nameCell, userColumns } from './users.js';

const on = ['changed', 'alias-changed'];

const selections = {
  first: 'Who has held it longest', last: 'Who took it last', 'round-robin': 'Each holder in turn', idle: 'The holder in the fewest calls', reject: 'Nobody, if there are several holders',
};

const limit = alias => (alias.max_holders > 0 ? number(alias.max_holders) : 'No limit');

export function aliasesPage() {
  const { q, cursor } = route.query;
  const feed = watch('aliases', withQuery('/aliases', { q, cursor, limit: 50 }), { on });
  const columns = [
    { title: 'Alias', class: 'main', cell: nameCell('aliases') },
    { title: 'Held by', cell: alias => (alias.holders.length > 0 ? value(alias.holders) : badge('warn', 'Nobody')) },
    { title: 'May hold', class: 'figure', cell: alias => count(alias.users, 'user') },
    { title: 'At once', class: 'figure', cell: limit },
  ];
  const none = q ? empty('search', 'No alias matches', 'The search looks in IDs and names.') : empty('alias', 'There are no aliases yet', 'Add them with keyup alias add, or keyup import.');
  return [
    heading('Aliases', { about: 'A call to a functional alias goes to one who holds it.' }),
    card('', { name: 'Aliases' },
      h('div.filters', searchBox('Search aliases')),
      loaded(feed, page => [page.items.length > 0 ? table(columns, page.items, alias => alias.id) : none, pager(page, ['alias', 'aliases'])])),
  ];
}

function addHolder(alias) {
  const full = alias.max_holders > 0 && alias.holders.length >= alias.max_holders;
  ask({
    title: `Add a holder of ${short(alias.id)}`, verb: 'Add',
    body: () => [
      field('User', picker('holder', { name: 'user', required: true, usersOnly: true }), `One who is registered, and may hold it: ${value(alias.in_force.users)}.`),
      full && h('label.choice', h('input', { type: 'checkbox', name: 'over' }), h('span', 'Take it over', h('small', 'It has all the holders that it may have, so one of them loses it.'))),
    ],
    act: async ({ user, over }) => {
      await request(withQuery(path`/aliases/${alias.id}/holders/${user}`, { take_over: over && 'true' }), { method: 'PUT' });
      return `${user} holds ${short(alias.id)}.`;
    },
  });
}

function removeHolder(alias, user) {
  ask({
    title: `Take ${short(alias.id)} from ${short(user.id)}?`, verb: 'Remove', danger: true,
    body: () => h('p', alias.holders.length > 1 ? 'Calls to the alias go to its other holders.' : 'Nobody else holds it, so calls to the alias will fail.'),
    act: async () => {
      await request(path`/aliases/${alias.id}/holders/${user.id}`, { method: 'DELETE' });
      return `${short(user.id)} no longer holds ${short(alias.id)}.`;
    },
  });
}

function holdersCard(alias) {
  const feed = watch('holders', path`/aliases/${alias.id}/holders`, { on });
  const remove = user => button('Remove', () => removeHolder(alias, user), { class: 'small', 'aria-label': `Remove ${short(user.id)}` });
  return card('Holders', { aside: mayChange() && button('Add a holder', () => addHolder(alias), { class: 'primary small' }) },
    loaded(feed, ({ holders }) => (holders.length > 0
      ? table([...userColumns, mayChange() && { title: 'Actions', class: 'buttons', cell: remove }], holders, user => user.id)
      : empty('alias', 'Nobody holds this alias', 'Calls to it fail until somebody does.'))));
}

export function aliasPage(name) {
  const feed = watch('alias', path`/aliases/${name}`, { on }), alias = feed.data;
  return [
    heading(alias?.name || short(alias?.id ?? name), {
      back: { href: href('aliases'), text: 'Aliases' },
      about: alias && h('code', alias.id),
      actions: alias && h('a.button', { href: href('explain', '', { to: short(alias.id) }) }, icon('explain'), 'Explain a call to this alias'),
    }),
    loaded(feed, ({ in_force: keys }) => [
      holdersCard(alias),
      card('Rules', {},
        facts(['Who may hold it', value(keys.users)], ['Holders at once', limit(alias)], ['A call goes to', selections[keys.selection || 'first']], ['May be taken over', value(keys.take_over)]),
        settings(keys, alias.keys)),
    ]),
  ];
}
