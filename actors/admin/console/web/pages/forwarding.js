// A user's forwarding, and the dialog that changes it.
import { Refusal, mayChange, path, request, withQuery } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { short, span } from '../lib/format.js';
import { ask } from '../ui/dialog.js';
import { icon } from '../ui/icons.js';
import { button, card, facts, field, loaded } from '../ui/parts.js';
import { picker } from '../ui/picker.js';

const conditions = [
  ['immediate', 'Always', 'The user’s radios do not ring.'],
  ['no-answer', 'On no answer', 'The radios ring for a while first.'],
  ['not-available', 'When not available', 'No radio is registered, or none can be reached.'],
];

export const forwards = ({ to, when }) => Boolean(to) && when.length > 0;

export function forwardingWords({ to, when, after_ms: after }) {
  if (when.includes('immediate')) return `Always to ${short(to)}`;
  const each = { 'no-answer': `after ${span(after)} with no answer`, 'not-available': 'when not available' };
  return `To ${short(to)} ${when.map(condition => each[condition]).join(', or ')}`;
}

const summary = forwarding => (forwards(forwarding) ? forwardingWords(forwarding) : 'Calls are not forwarded');

// changer makes changes to the version that the operator has seen. If there is a newer one, it says what that is, and takes it as seen.
function changer(url, tag) {
  return async (query, options) => {
    try {
      return `Saved. ${summary((await request(withQuery(url, query), { ...options, ifMatch: tag })).data)}.`;
    } catch (refusal) {
      if (refusal.status !== 412) throw refusal;
      const now = await request(url);
      tag = now.tag;
      throw new Refusal(412, `Nothing was saved: somebody else has changed this forwarding since you opened it. It is now “${summary(now.data)}”. Save again to replace that, or cancel to keep it.`);
    }
  };
}

function edit(url, { data: was, tag }) {
  const change = changer(url, tag), name = short(was.user), when = new Set(was.when);
  let to = short(was.to), forbidden = null;
  const condition = ([value, title, hint]) => h('label.choice',
    h('input', { type: 'checkbox', name: value, checked: when.has(value), onchange: ({ target }) => (target.checked ? when.add(value) : when.delete(value)) }),
    h('span', title, h('small', hint)));
  ask({
    title: `Forward the calls of ${name}`, verb: 'Save',
    body: () => [
      field('To', picker('forward-to', { name: 'to', value: to, required: when.size > 0, oninput: text => (to = text) }), 'A user or an alias.'),
      h('fieldset', h('legend', 'When'), conditions.map(condition)),
      when.has('no-answer') && field('Seconds to ring first', h('input', { type: 'number', name: 'after', value: was.after_ms / 1000, min: 0.1, step: 'any', required: true })),
      forbidden === to && h('label.choice', h('input', { type: 'checkbox', name: 'allow' }), h('span', `Give ${name} the right to forward there`, h('small', 'This changes the user’s profile.'))),
    ],
    act: fields => {
      const after = fields.after ? Math.round(fields.after * 1000) : was.after_ms;
      const body = { to: fields.to || undefined, when: [...when], after_ms: after === was.after_ms ? undefined : after };
      return change({ allow: fields.allow && 'true' }, { method: 'PUT', body }).catch(refusal => {
        if (refusal.status !== 409 || !refusal.message.includes('allow=true')) throw refusal;
        forbidden = to;
        throw new Refusal(409, `Nothing was saved: this forwarding is not among the rights of ${name}. Tick the box to give the right, and save again.`);
      });
    },
  });
}

function reset(url, { data, tag }) {
  const change = changer(url, tag);
  ask({
    title: 'Go back to the profile?', verb: 'Save',
    body: () => h('p', `The forwarding that was set for ${short(data.user)} on a radio or by an operator is dropped, and the profile’s applies again.`),
    act: () => change({}, { method: 'DELETE' }),
  });
}

export function forwardingCard(user) {
  const url = path`/users/${user.id}/forwarding`;
  const feed = watch('forwarding', url, { on: ['changed', 'user-changed'], only: event => !event.user || event.user === user.id });
  const aside = feed.data && mayChange() && [
    feed.data.source === 'user' && button('Reset', () => reset(url, feed), { class: 'small', 'aria-label': 'Reset the forwarding to the profile’s' }),
    button('Edit', () => edit(url, feed), { class: 'primary small', 'aria-label': 'Edit the forwarding' }),
  ];
  return card('Forwarding', { aside }, loaded(feed, forwarding => [
    h('p.verdict', { class: forwards(forwarding) ? 'turn' : 'plain' }, icon('forward'), summary(forwarding)),
    facts(
      ['Target', forwarding.to && (forwarding.to_name ? `${forwarding.to_name} (${short(forwarding.to)})` : short(forwarding.to))],
      ['By hand, while it rings', forwarding.manual ? 'On' : 'Off'],
      ['Set', forwarding.source === 'user' ? 'On a radio, or by an operator' : 'In the profile']),
  ]));
}
