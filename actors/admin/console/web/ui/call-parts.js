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
  immediate: 'always', 'no-answer': 'on no answer', 'not-available': 'when not available', manual: 'by hand', blind: 'blind', announced: 'announced',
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

export const standing = call => h('span.badges', call.emergency && badge('bad', 'Emergency'), phase(call));

// turnWords says where a call was sent on to.
export function turnWords({ kind, reason, by, to, alias }) {
  const target = alias ? `${short(to)}, for ${short(alias)}` : short(to);
  if (kind === 'alias') return `${short(by)} is held by ${short(to)}`;
  return `${kind === 'transfer' ? 'Transferred' : 'Forwarded'} by ${short(by)} to ${target}${reason ? ` (${reasonWords[reason] ?? reason})` : ''}`;
}

// callCell links to a call's chain. The origin says what led to the call, if that is known.
export function callCell(call, origin) {
  const partner = call.caller.partner || call.callee.partner;
  return [
    h('a.row', { href: href('calls', call.id) }, parties(call)),
    call.previous && h('small.origin', icon('forward'), ' ', origin ?? 'Sent on from an earlier call'),
    call.callee.alias && h('small', `Called as ${short(call.callee.alias)}`),
    partner && h('small', `With the partner ${partner}`),
  ];
}

// origins says, by the ID of each call that follows one of these, how it came about.
export const origins = calls => new Map(calls.filter(call => call.left).map(call => [call.id, turnWords(call.left)]));

export const age = call => stopwatch(call.answered ?? call.started);

export function historyTable(calls) {
  const origin = origins(calls);
  const ending = call => (call.left ? `to ${short(call.left.to)}${call.left.reason ? `, ${reasonWords[call.left.reason]}` : ''}` : call.cause !== call.outcome && words(call.cause ?? ''));
  return table([
    { title: 'Started', class: 'tight', cell: call => time(call.started) },
    { title: 'Call', class: 'main', cell: call => callCell(call, origin.get(call.previous)) },
    { title: 'Outcome', cell: call => h('span.badges', standing(call), h('small', ending(call))) },
    { title: 'Duration', class: 'figure', cell: call => call.answered && span(call.duration_ms) },
    { title: 'Packets', class: 'figure', cell: call => call.answered && number(call.caller.packets + call.callee.packets) },
  ], calls, call => call.id);
}
