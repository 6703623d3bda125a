// The nodes by site, and the links to partner systems.
import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { capital, count, day, moment, sentence, words } from '../lib/format.js';
import { badge, card, empty, loaded, muted, notice } from '../ui/parts.js';

const nodeTones = { serving: 'good', joining: 'info', draining: 'warn', drained: 'plain', dead: 'bad' };
const linkTones = { up: 'good', down: 'bad', 'cut-off': 'plain' };
const storeRoles = { leader: 'Leads the store', voter: 'Votes in the store', learner: 'Catching up to vote', client: 'Has no vote' };
const expiryWarning = 30 * 24 * 3600_000;

export const watchCluster = () => watch('cluster', '/cluster', { on: ['nodes-changed'], every: 5000 });

// clusterAlarm is for what an operator must know on any page.
export function clusterAlarm() {
  const feed = watchCluster(), status = feed.data;
  if (feed.error?.status === 0) return notice('bad', h('strong', 'The node does not answer. '), 'What you see may be out of date. Trying again.');
  if (!status) return null;
  if (!status.quorum) return notice('bad', h('strong', 'The store has no quorum. '), 'Calls go on, but changes are refused.');
  if (status.store_fault) return notice('warn', h('strong', 'The store has a fault. '), sentence(status.store_fault));
  const dead = status.nodes.filter(node => node.state === 'dead').map(node => node.name);
  return dead.length > 0 && notice('warn', h('strong', `${count(dead.length, 'node is', 'nodes are')} down: ${dead.join(', ')}. `), 'The call records and audit entries kept there are not shown.');
}

export function votes({ nodes, external_store: external }) {
  const voters = nodes.filter(node => node.store === 'leader' || node.store === 'voter');
  return external ? 'External etcd' : `${voters.filter(node => node.state !== 'dead').length} of ${count(voters.length, 'voter')} up`;
}

export function nodesCard(feed) {
  const node = each => h('li', { key: each.name, class: nodeTones[each.state] },
    h('div.badges', h('strong', each.name), badge(nodeTones[each.state], capital(each.state))),
    h('small', each.sip && `SIP ${each.sip}`),
    h('small', storeRoles[each.store], each.name === feed.data.node && ' · serves this page'));
  const aside = feed.data && badge(feed.data.quorum ? 'good' : 'bad', feed.data.quorum ? 'Quorum' : 'No quorum');
  return card('Nodes by site', { aside }, loaded(feed, ({ nodes }) => [...Map.groupBy(nodes, each => each.site)].map(([site, members]) =>
    h('div.site', { key: site }, h('h3', site || 'No site named', ' ', muted(count(members.length, 'node'))), h('ul', members.map(node))))));
}

export function partnersCard(feed) {
  const gateway = ({ address, up, cause, since }) => h('small', `${address} is ${up ? 'up' : 'down'}${since ? ` since ${moment(since)}` : ''}${cause ? `: ${cause}` : ''}`);
  const partner = each => h('li', { key: each.name },
    h('div.badges', h('strong', each.name), badge(linkTones[each.state], capital(words(each.state))),
      new Date(each.expires) - Date.now() < expiryWarning && badge('warn', `Certificate ends ${day(each.expires)}`)),
    h('small', `${each.domains.join(', ')} · ${each.link}`),
    each.gateways?.map(gateway));
  return card('Partner links', {}, loaded(feed, ({ partners }) =>
    (partners ? h('ul.rows', partners.map(partner)) : empty('transfer', 'No partner systems', 'Link one with keyup partner invite.'))));
}
