import { download, withQuery } from '../lib/api.js';
import { h, redraw } from '../lib/dom.js';
import { watch } from '../lib/feed.js';
import { capital } from '../lib/format.js';
import { route } from '../lib/route.js';
import { historyTable, outcomeTones } from '../ui/call-parts.js';
import { ask, toastRefusal } from '../ui/dialog.js';
import { filters, timeFields } from '../ui/filters.js';
import { icon } from '../ui/icons.js';
import { button, card, empty, field, heading, loaded, pager } from '../ui/parts.js';
import { picker } from '../ui/picker.js';

async function exportCalls(query) {
  try {
    await download(withQuery('/history/export', query), `keyup-calls.${query.format}`);
  } catch (refusal) {
    if (refusal.status !== 502) return toastRefusal(refusal);
    ask({
      title: 'Export a part of the history?', verb: 'Export the rest',
      body: () => h('p', 'A node that keeps some of the records does not answer, so its calls would be missing from the file.'),
      act: async () => {
        await download(withQuery('/history/export', { ...query, partial: 'true' }), `keyup-calls-partial.${query.format}`);
        return 'Exported, but for the calls of the nodes that do not answer.';
      },
    });
    redraw();
  }
}

export function historyPage() {
  const { user, since, until, outcome, cursor } = route.query, search = { user, since, until, outcome };
  const searching = Object.values(search).some(Boolean);
  // A search may read a long way back, so only the plain first page follows events.
  const feed = watch('history', withQuery('/history', { ...search, cursor, limit: 50 }), { on: searching || cursor ? [] : ['call-ended'], pause: 2000 });
  const save = (format, text) => button([icon('download'), text], () => exportCalls({ ...search, format }));
  const none = page => {
    if (page.next) return empty('search', 'None so far', 'Next searches further back.');
    return searching ? empty('search', 'No call matches', 'Try another user, or a longer time.') : empty('history', 'No call has ended yet');
  };
  return [
    heading('History', { about: 'Every call and attempt that has ended, newest first.', actions: [save('csv', 'Export CSV'), save('jsonl', 'Export JSON Lines')] }),
    card('', { name: 'Past calls' },
      filters(
        field('User', picker('history-user', { name: 'user', value: user, placeholder: 'Anyone' })),
        timeFields(),
        field('Outcome', h('select', { name: 'outcome', value: outcome ?? '' }, h('option', { value: '' }, 'Any'), Object.keys(outcomeTones).map(value => h('option', { value }, capital(value)))))),
      loaded(feed, page => [page.items.length > 0 ? historyTable(page.items) : none(page), pager(page, ['call'])])),
  ];
}
