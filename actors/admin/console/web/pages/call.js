// Why did that call go there? Its chain, hop by hop, and its messages.
import { path } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { clock, count, day, sentence, short, span } from '../lib/format.js';
import { href, route, setQuery } from '../lib/route.js';
import { age, calleeName, outcomeTones, parties, partyName, standing } from '../ui/call-parts.js';
import { icon } from '../ui/icons.js';
import { ladder } from '../ui/ladder.js';
import { card, heading, loaded, userLink } from '../ui/parts.js';
import { callEvents } from './calls.js';
import { besideRadios } from './radios.js';
import { steering } from './steer.js';

const isLive = call => call.state !== 'ended';
const between = (from, to) => span(new Date(to) - new Date(from));

function figures(call) {
  const speech = party => call.answered && party.id && [
    ['From ', party.partner ? short(party.id) : userLink(party.id)], `${count(party.packets, 'packet')}${call.floor ? `, ${count(party.bursts, 'burst')}` : ''}`,
  ];
  const rangUntil = call.answered ?? call.ended;
  return h('dl.figures', [
    ['Started', clock(call.started)],
    call.rang && rangUntil && ['Rang for', between(call.rang, rangUntil)],
    call.answered && ['Duration', call.ended ? span(call.duration_ms) : age(call)],
    speech(call.caller), speech(call.callee),
    call.take_overs && ['Moved', count(call.take_overs, 'time')],
    ['Node', call.node],
  ].map(pair => pair && h('div', h('dt', pair[0]), h('dd', pair[1]))));
}

// decider links to the setting that sent a call on, as it is now.
function decider({ left, callee }, name) {
  if (!left?.by || callee.partner || left.kind === 'transfer' || left.reason === 'manual') return null;
  const [section, text] = left.kind === 'alias' ? ['aliases', 'Holders'] : ['users', 'Forwarding'];
  return h('a', { href: href(section, short(left.by)) }, `${text} of ${name(left.by)}`);
}

function hop(call, i, story, name) {
  return h('li', { key: call.id, class: outcomeTones[call.outcome] ?? 'info' },
    h('span.step', i + 1),
    h('div',
      h('div.badges', h('h3', parties(call)), standing(call), h('span.actions', steering(call), decider(call, name))),
      h('p', sentence(story, name)),
      figures(call)));
}

function messagesCard(calls, name) {
  const withFloor = route.query.floor !== 'off';
  const aside = h('label.choice', h('input', { type: 'checkbox', checked: withFloor, onchange: () => setQuery({ floor: withFloor ? 'off' : '' }) }), 'Floor control');
  return card('Messages', { aside }, ladder(calls, name, withFloor));
}

export function callPage(id) {
  // No event says that the counts of packets have grown.
  const feed = watch('call', path`/calls/${id}`, { on: callEvents, pause: 500, only: concerns, every: 2000, during: chain => chain.calls.some(isLive) });
  const calls = feed.data?.calls ?? [], [first] = calls;
  const live = calls.some(isLive);

  // The next call of a chain is not known by its ID, but is placed by one who was sent on.
  function concerns(event) {
    return calls.length === 0 || calls.some(call => call.id === event.call || (call === calls.at(-1) && call.left && call.left.user === event.user));
  }

  const names = new Map(calls.flatMap(call => [call.caller, call.callee]).map(party => [short(party.id), partyName(party)]));
  const name = party => names.get(short(party)) ?? short(party);
  const again = first?.callee.id && href('explain', '', { from: short(first.caller.id), to: short(first.callee.alias ?? first.callee.id) });
  return [
    heading(first ? `${partyName(first.caller)} called ${calleeName(first)}` : 'Call', {
      back: live || !first ? { href: href('calls'), text: 'Calls' } : { href: href('history'), text: 'History' },
      about: [first && `${day(first.started)}, ${clock(first.started)} · `, h('code', id)],
      actions: again && h('a.button', { href: again }, icon('explain'), 'Where would it go now?'),
    }),
    besideRadios(loaded(feed, chain => [
      card('Why it went there', {}, h('ol.hops', chain.calls.map((call, i) => hop(call, i, chain.story[i], name)))),
      chain.calls.some(call => call.ladder) && messagesCard(chain.calls, name),
    ])),
  ];
}
