import { withQuery } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { capital, sentence, shortIn } from '../lib/format.js';
import { route } from '../lib/route.js';
import { filters, timeFields } from '../ui/filters.js';
import { badge, card, empty, field, heading, loaded, pager, table, time } from '../ui/parts.js';

function result({ refusal, unsure }) {
  if (unsure) return badge('warn', 'Unsure');
  return refusal ? badge('bad', 'Refused') : badge('good', 'Done');
}

const columns = [
  { title: 'Time', class: 'tight', cell: entry => time(entry.time) },
  { title: 'Change', class: 'main', cell: entry => [h('strong', capital(entry.action.replace(/[A-Z]/g, letter => ` ${letter.toLowerCase()}`))), h('small', shortIn(entry.subject.replace('/api/v1/', '')))] },
  { title: 'Detail', class: 'wide', cell: entry => [entry.detail && shortIn(entry.detail), entry.refusal && h('small', sentence(entry.refusal))] },
  { title: 'Result', class: 'tight', cell: result },
  { title: 'By', class: 'tight', cell: entry => [entry.by, h('small', [entry.from, entry.node].filter(Boolean).join(' at '))] },
];

export function auditPage() {
  const { q, since, until, cursor } = route.query;
  const feed = watch('audit', withQuery('/audit', { q, since, until, cursor, limit: 50 }), { on: q || cursor ? [] : ['changed'] });
  return [
    heading('Audit log', { about: 'Every change that was asked for, on any node, newest first.' }),
    card('', { name: 'Changes' },
      filters(field('Text', h('input', { type: 'search', name: 'q', value: q, placeholder: 'In the change or its detail' })), timeFields()),
      loaded(feed, page => [page.items.length > 0 ? table(columns, page.items) : empty('audit', q || since || until ? 'No change matches' : 'Nothing has been changed yet'), pager(page, ['change'])])),
  ];
}
