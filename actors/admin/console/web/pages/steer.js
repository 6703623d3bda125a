// What an operator can do to a live call.
import { mayChange, path, request } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { sentence } from '../lib/format.js';
import { calleeName, partyName } from '../ui/call-parts.js';
import { ask } from '../ui/dialog.js';
import { button, field } from '../ui/parts.js';
import { picker } from '../ui/picker.js';

const order = async (url, body) => sentence((await request(url, { method: 'POST', body })).data.summary);
const between = call => `${partyName(call.caller)} and ${calleeName(call)}`;

function release(call) {
  ask({
    title: 'Release this call?', verb: 'Release', danger: true,
    body: () => h('p', `The ${call.emergency ? 'emergency ' : ''}call between ${between(call)} ends at once.`),
    act: () => order(path`/calls/${call.id}/release`),
  });
}

function transfer(call) {
  ask({
    title: 'Transfer this call', verb: 'Transfer',
    body: () => [
      field('Who is transferred', h('select', { name: 'party' }, [call.caller, call.callee].map(party => h('option', { value: party.id }, partyName(party)))), 'The other party is released.'),
      field('To', picker('transfer-to', { name: 'to', required: true }), 'A user or an alias.'),
    ],
    act: fields => order(path`/calls/${call.id}/transfer`, fields),
  });
}

export function steering(call) {
  return mayChange() && call.state !== 'ended' && [
    button('Transfer', () => transfer(call), { class: 'small', disabled: call.state !== 'active', 'aria-label': `Transfer the call between ${between(call)}` }),
    button('Release', () => release(call), { class: 'small', 'aria-label': `Release the call between ${between(call)}` }),
  ];
}
