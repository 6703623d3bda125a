import { mayChange, withQuery } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { count } from '../lib/format.js';
import { href, route } from '../lib/route.js';
import { age, callCell, historyTable, standing } from '../ui/call-parts.js';
import { userFilter } from '../ui/filters.js';
import { card, empty, heading, loaded, pager, table, unseen } from '../ui/parts.js';
import { besideRadios } from './radios.js';
import { steering } from './steer.js';

export const callEvents = ['call-', 'floor'];

export const watchLive = query => watch('live', withQuery('/calls', query), { on: [...callEvents, 'nodes-changed'], pause: 500, every: 10_000 });
export const watchEnded = (query, only) => watch('ended', withQuery('/history', query), { on: ['call-ended'], only, pause: 1500 });

// liveTable can say how a call came about if the call before it is among those that ended.
export function liveTable(calls, ended = []) {
  return table([
    { title: 'Call', class: 'main', cell: call => callCell(call, [...calls, ...ended]) },
    { title: 'State', class: 'state', cell: standing },
    { title: 'Time', class: 'figure', cell: age },
    mayChange() && { title: 'Actions', class: 'buttons', cell: steering },
  ], calls, call => call.id);
}

export const noLiveCalls = advice => empty('call', 'No call is in progress', advice ?? 'A call shows here as soon as it is placed.');

export function endedCard(feed, user) {
  return card('Recent calls', { aside: h('a', { href: href('history', '', { user }) }, 'Search the history') },
    loaded(feed, page => (page.items.length > 0 ? historyTable(page.items) : empty('history', 'No recent calls'))));
}

export function callsPage() {
  const { user, cursor } = route.query;
  const live = watchLive({ user, cursor, limit: 50 }), ended = watchEnded({ user, limit: 8 });
  return [
    heading('Calls', { about: 'Choose a call to see why it went where it did.' }),
    besideRadios(
      card('Live calls', { aside: userFilter() },
        h('p', { role: 'status' }, live.data?.total <= 10 && unseen(count(live.data.total, 'live call'))),
        loaded(live, page => [
          page.items.length > 0 ? liveTable(page.items, ended.data?.items) : noLiveCalls(user && `${user} is in none.`),
          pager(page, ['call']),
        ])),
      endedCard(ended, user)),
  ];
}
