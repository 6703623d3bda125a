import { path } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { capital, moment, short } from '../lib/format.js';
import { href } from '../lib/route.js';
import { icon } from '../ui/icons.js';
import { badge, card, empty, facts, heading, joined, loaded } from '../ui/parts.js';
import { settings, value } from '../ui/settings.js';
import { endedCard, liveTable, watchEnded, watchLive } from './calls.js';
import { forwardingCard } from './forwarding.js';
import { presence } from './users.js';

function clientsCard({ clients }) {
  return card('Clients', {}, clients.length === 0 ? empty('radio', 'No radio or phone is logged in') : h('ul.rows', clients.map(client => h('li',
    h('div.badges', h('strong', `${capital(client.kind)} at ${client.host}`), client.connected ? badge('good', 'Connected') : badge('warn', 'Connection lost')),
    h('small', `On node ${client.node}${client.registered ? `, since ${moment(client.registered)}` : ''}. Expires at ${moment(client.expires)}.`),
    h('small', h('code', client.contact))))));
}

function rightsCard(user) {
  const keys = user.in_force;
  const aliases = user.may_hold.map(id => [h('a', { href: href('aliases', short(id)) }, short(id)), user.holds.includes(id) && [' ', badge('good', 'Held')]]);
  return card('Rights', {},
    facts(
      ['Role', user.role],
      ['May call', value(keys.may_make_calls === false ? 'nobody' : keys.may_call)],
      ['May be called by', value(keys.may_take_calls === false ? 'nobody' : keys.may_receive_from)],
      ['May forward to', value(keys.may_forward_to)],
      ['May transfer to', value(keys.may_transfer_to)],
      ['May raise an emergency', value(keys.may_raise_emergency)],
      ['Aliases', aliases.length > 0 && joined(aliases)]),
    settings(keys, user.keys));
}

export function userPage(name) {
  const feed = watch('user', path`/users/${name}`, { on: ['changed', 'user-changed', 'alias-changed'], only: event => !event.user || !feed.data || event.user === feed.data.id });
  const user = feed.data;
  return [
    heading(user?.name || short(user?.id ?? name), {
      back: { href: href('users'), text: 'Users' },
      about: user && h('span.badges', h('code', user.id), presence(user)),
      actions: user && h('a.button', { href: href('explain', '', { to: short(user.id) }) }, icon('explain'), 'Explain a call to this user'),
    }),
    loaded(feed, () => {
      const involves = event => [event.user, event.peer].includes(user.id); // A search for one user may read a long way back.
      const live = watchLive({ user: name, limit: 10 }), ended = watchEnded({ user: name, limit: 8 }, involves);
      return [
        h('div.columns', h('div.stack', forwardingCard(user), clientsCard(user)), rightsCard(user)),
        live.data?.items.length > 0 && card('Live calls', {}, loaded(live, page => liveTable(page.items, ended.data?.items))),
        endedCard(ended, short(user.id)),
      ];
    }),
  ];
}
