import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { count, number } from '../lib/format.js';
import { href, route, setQuery } from '../lib/route.js';
import { button, card, heading, loaded } from '../ui/parts.js';
import { plot } from '../ui/plot.js';
import { liveTable, noLiveCalls, watchLive } from './calls.js';
import { nodesCard, partnersCard, votes, watchCluster } from './cluster.js';

const ranges = { 5: '5 min', 15: '15 min', 60: '1 hour' };
const latencies = { setup: 'Set-up of calls that do not ring', floor: 'Floor grant', relay: 'Speech relay' };

function tile(title, figure, about, { tone, link } = {}) {
  return h(link ? 'a.tile' : 'div.tile', { href: link, class: tone }, h('span', title), h('strong', figure ?? '–'), h('small', about || '\u00a0'));
}

function tiles(status, live) {
  const total = (name, url) => watch(name, url, { on: ['changed', 'user-changed'], pause: 5000 }).data?.total;
  const users = total('all users', '/users?limit=1'), registered = total('registered users', '/users?limit=1&registered=true');
  const serving = status?.nodes.filter(node => node.state === 'serving').length;
  const partners = status?.partners?.filter(partner => partner.state !== 'cut-off') ?? [], up = partners.filter(partner => partner.state === 'up').length;
  return h('div.tiles',
    tile('Live calls', live && number(live.total), live?.missing ? 'Not every node has answered' : 'In the whole cluster', { link: href('calls'), tone: live?.missing && 'warn' }),
    tile('Registered users', registered >= 0 ? number(registered) : null, users >= 0 && `Of ${count(users, 'user')}`, { link: href('users', '', { registered: 'true' }) }),
    tile('Nodes serving', status && `${serving} of ${status.nodes.length}`, status && votes(status), { tone: status && (!status.quorum ? 'bad' : serving < status.nodes.length && 'warn') }),
    tile('Partner links up', status && (partners.length > 0 ? `${up} of ${partners.length}` : 'None'), 'As this node sees them', { tone: up < partners.length && 'bad' }));
}

function plots(activity, minutes) {
  const step = activity.step_ms, points = activity.points.map(point => ({ ...point, at: new Date(point.time).getTime() }));
  // A node that has only just started has its short past spread out.
  const to = points.at(-1)?.at ?? Date.now(), from = Math.max(to - minutes * 60_000, Math.min(points[0]?.at ?? to, to - 60_000));
  const common = { points: points.filter(point => point.at >= from), step, from, to };
  const inMs = ms => `${Number(ms.toPrecision(2))} ms`;
  return [
    h('div.plots',
      plot('Calls at once', { ...common, format: number, least: 2, series: [{ title: 'Most', tone: 'info', filled: true, value: point => point.calls }] }),
      plot(`Calls ended, in each ${step / 1000} s`, { ...common, format: number, least: 2, series: [
        { title: 'Answered', tone: 'good', filled: true, value: point => point.answered },
        { title: 'Not answered', tone: 'warn dashed', value: point => point.unanswered },
      ] })),
    h('div.plots', Object.entries(latencies).map(([name, title]) => plot(title, { ...common, format: inMs, least: 0.1, series: [
      { title: 'p50', tone: 'info', value: point => point[name]?.p50_ms },
      { title: 'p99', tone: 'turn dashed', value: point => point[name]?.p99_ms },
    ] }))),
    h('footer.pager', 'Latency is the server’s share: the network and the radios add theirs.'),
  ];
}

function activityCard() {
  const minutes = Object.hasOwn(ranges, route.query.minutes) ? route.query.minutes : '15';
  const aside = Object.entries(ranges).map(([value, text]) => button(text, () => setQuery({ minutes: value }), { class: 'small', 'aria-pressed': value === minutes }));
  return card('Calls and latency', { aside }, loaded(watch('activity', `/activity?minutes=${minutes}`, { every: 5000 }), activity => plots(activity, minutes)));
}

export function overviewPage() {
  const cluster = watchCluster(), live = watchLive({ limit: 5 });
  return [
    heading('Overview'),
    tiles(cluster.data, live.data),
    h('div.columns.even', nodesCard(cluster), partnersCard(cluster)),
    activityCard(),
    card('Live calls', { aside: h('a', { href: href('calls') }, 'All calls') }, loaded(live, page => (page.items.length > 0 ? liveTable(page.items) : noLiveCalls()))),
  ];
}
