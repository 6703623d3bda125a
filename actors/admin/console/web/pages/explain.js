// Where a call would go now, and what in the provisioning would fail one.
import { withQuery } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { capital, count, sentence, short, shortIn, span, words } from '../lib/format.js';
import { href, route, setQuery } from '../lib/route.js';
import { reasonWords } from '../ui/call-parts.js';
import { icon } from '../ui/icons.js';
import { badge, button, card, empty, field, heading, loaded, muted, submitted } from '../ui/parts.js';
import { picker } from '../ui/picker.js';

const tones = { rings: 'good', connects: 'good', forwarded: 'turn', resolved: 'turn', partner: 'info', unanswered: 'warn', refused: 'bad' };

function source({ source: kind, of = '' }) {
  return { 'own-setting': `set by ${short(of)} or an operator`, profile: `in the profile of ${short(of)}`, service: 'in the service settings' }[kind] ?? `in the ${kind} ${short(of)}`;
}

function hop(each, i) {
  return h('li', { class: tones[each.outcome] },
    h('span.step', i + 1),
    h('div',
      h('div.badges', h('h3', each.name || short(each.asked)), badge(tones[each.outcome], capital(each.outcome)),
        h('small', each.after_ms > 0 ? `after ${span(each.after_ms)}` : 'at once', each.rule && ` · rule ${each.rule}`)),
      h('p', sentence(each.what), ' ', muted(sentence(each.why), each.if_answered && ` ${sentence(each.if_answered)}`)),
      h('ul.deciding', each.settings.map(setting => h('li', h('code', `${setting.key}: ${shortIn(setting.value)}`), ' ', h('small', source(setting)))))));
}

function explanation({ rings, summary, hops, notes }) {
  return [
    h('p.verdict', { class: rings ? 'good' : 'bad', role: 'status' }, icon(rings ? 'good' : 'bad'), sentence(summary)),
    h('ol.hops', hops.map(hop)),
    notes.length > 0 && h('ul.notes', notes.map(note => h('li', sentence(note)))),
  ];
}

function question() {
  const { from, to, mode, emergency } = route.query;
  const feed = from && to && watch('explain', withQuery('/explain', { from, to, mode, emergency }), { on: ['changed', 'user-changed', 'alias-changed'], pause: 3000 });
  const select = (name, options) => h('select', { name, value: route.query[name] ?? '' }, Object.entries(options).map(([value, text]) => h('option', { value }, text)));
  const onsubmit = submitted(fields => {
    setQuery(fields);
    if (feed) feed.refresh(0);
  });
  return card('', { name: 'Where a call would go' },
    h('form.filters', { onsubmit },
      field('From', picker('explain-from', { name: 'from', value: from, required: true, usersOnly: true, placeholder: 'A user' })),
      field('To', picker('explain-to', { name: 'to', value: to, required: true, placeholder: 'A user or an alias' })),
      field('Answer mode', select('mode', { '': 'Manual', automatic: 'Automatic', forced: 'Forced automatic' })),
      field('Priority', select('emergency', { '': 'Normal', true: 'Emergency' })),
      h('button.primary', 'Explain')),
    feed ? loaded(feed, explanation) : h('div.feed', empty('explain', 'Name a caller, and whom they call', 'You get each hop, with the setting that decides it.')));
}

function finding({ severity, kind, subject = '', problem, remedy, chain, alike }) {
  const [sort, id] = subject.split(' '), section = { user: 'users', alias: 'aliases' }[sort];
  return h('li',
    h('div.badges', badge(severity === 'error' ? 'bad' : 'warn', capital(severity)), h('strong', capital(words(kind))),
      section ? h('a', { href: href(section, short(id)) }, short(id)) : subject, alike && muted(`and ${count(alike, 'more user')}`)),
    h('p', sentence(problem)),
    chain && h('p.muted', chain.map(link => `${short(link.by)} to ${short(link.to)}, ${reasonWords[link.when]}`).join('; ')),
    remedy && h('p.muted', sentence(remedy)));
}

function findings() {
  const feed = watch('check', '/check'); // It reads every user, so it follows no events.
  return card('Check of the whole system', { aside: button('Check again', () => feed.refresh(0), { class: 'small' }) }, loaded(feed, report => [
    report.findings.length > 0 ? h('ul.rows', report.findings.map(finding)) : empty('good', 'Nothing is wrong', 'No forwarding loop, dead target, or alias that nobody may hold.'),
    h('footer.pager', `${count(report.errors, 'error')} and ${count(report.warnings, 'warning')} in ${count(report.users, 'user')}, ${count(report.forwardings, 'forwarding')} and ${count(report.aliases, 'alias', 'aliases')}.`,
      report.errors + report.warnings > report.findings.length && ` The first ${report.findings.length} are shown.`),
  ]));
}

export const explainPage = () => [heading('Explain', { about: 'Where a call would go now, and by which rule. No call is placed.' }), question(), findings()];
