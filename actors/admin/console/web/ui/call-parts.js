// How a call is shown, wherever it is.
import { h } from '../lib/dom.js';
import { capital, number, short, span, stopwatch, words } from '../lib/format.js';
import { href } from '../lib/route.js';
import { icon } from './icons.js';
import { badge, table, time, unseen } from './parts.js';

export const outcomeTones = {
  completed: 'good', forwarded: 'turn', transferred: 'turn', resolved: 'turn',
  unanswered: 'warn', declined: 'warn', busy: 'warn', unreachable: 'warn', cancelled: 'plain', refused: 'bad', failed: 'bad',
};

export const reasonWords = {
  immediate: 'always', 'no-answer': 'on no answer', 'not-available': 'when not available', manual: 'by hand', announced: 'announced',
};

export const partyName = party => party.name || short(party.id);
export const calleeName = call => partyName(call.callee) || (call.candidates ?? []).map(short).join(', ');

export const parties = call => [partyName(call.caller), h('span.to', icon('arrow'), unseen(' to ')), calleeName(call)];

function phase(call) {
  if (call.state === 'ended') return badge(outcomeTones[call.outcome] ?? 'plain', capital(call.outcome ?? 'ended'));
  if (call.state !== 'active') return badge('warn', capital(call.state));
  if (call.held) return badge('plain', 'On hold');
  if (!call.talker) return badge('info', 'Connected');
  return badge('good', h('span.voice', h('i'), h('i'), h('i')), `${partyName(call.talker === call.caller.id ? call.caller : call.callee)} is talking`);
}

function ending({ left, cause, outcome }) {
  if (left) return [`to ${short(left.to)}`, reasonWords[left.reason]].filter(Boolean).join(', ');
  return cause !== outcome && words(cause ?? '');
}

// standing says how a call is, or how it ended.
export const standing = call => h('span.badges', call.emergency && badge('bad', 'Emergency'), phase(call), call.ended && h('small', ending(call)));

// origin says how a call came about. It can say more with the turn that the call before it took.
function origin({ via, forwarded_by: forwarders }, turn) {
  const reason = reasonWords[turn?.reason] ? ` (${reasonWords[turn.reason]})` : '';
  if (via === 'transfer') return `Transferred${turn ? ` by ${short(turn.by) || 'an operator'}` : ''}${reason}`;
  return forwarders ? `Forwarded by ${forwarders.map(short).join(', then ')}${reason}` : null;
}

// callCell links to a call's chain. The call before it may be among the others.
export function callCell(call, others) {
  const partner = call.caller.partner || call.callee.partner;
  const from = origin(call, others.find(other => other.id === call.previous)?.left);
  return [
    h('a.row', { href: href('calls', call.id) }, parties(call)),
    from && h('small.origin', icon(call.via === 'transfer' ? 'transfer' : 'forward'), ' ', from),
    call.callee.alias && h('small', `Called as ${short(call.callee.alias)}`),
    partner && h('small', `With the partner ${partner}`),
  ];
}

export const age = call => stopwatch(call.answered ?? call.started);

export function historyTable(calls) {
  return table([
    { title: 'Started', class: 'tight', cell: call => time(call.started) },
    { title: 'Call', class: 'main', cell: call => callCell(call, calls) },
    { title: 'Outcome', cell: standing },
    { title: 'Duration', class: 'figure', cell: call => call.answered && span(call.duration_ms) },
    { title: 'Packets', class: 'figure', cell: call => call.answered && number(call.caller.packets + call.callee.packets) },
  ], calls, call => call.id);
}
