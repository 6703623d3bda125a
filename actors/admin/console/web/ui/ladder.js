// The messages of a chain of calls, drawn between a lane for each party and one for the server.
import { h } from '../lib/dom.js';
import { shortIn } from '../lib/format.js';

const server = 'server';
const rowHeight = 26, head = 40, gutter = 50;
const narrowestLane = 96, widestLane = 260;
const letterWidth = 6.3;

const clipped = (text, room) => (text.length * letterWidth > room ? `${text.slice(0, Math.max(Math.floor(room / letterWidth) - 1, 0))}…` : text);

const isFloor = label => label.startsWith('Floor');

function toneOf(label) {
  if (/^[3-6]\d\d/.test(label)) return 'warn';
  return isFloor(label) ? 'good floor' : 'info';
}

// rowsOf puts the steps of all the calls in the order of time, as two calls of a transfer may overlap.
function rowsOf(calls) {
  const rows = calls.flatMap((call, i) => (call.ladder ?? []).map(step => ({ ...step, hop: i + 1, at: new Date(step.time).getTime() })));
  return rows.sort((a, b) => a.at - b.at);
}

function arrow(row, from, to, y) {
  const way = Math.sign(to - from), room = Math.abs(to - from) - 20;
  const note = row.note ? clipped(` ${shortIn(row.note)}`, room - row.label.length * letterWidth * 1.1) : '';
  return h('g', { class: toneOf(row.label) },
    h('path.shaft', { d: `M${from} ${y}H${to - 6 * way}` }),
    h('path.tip', { d: `M${to} ${y}l${-8 * way} -3.5v7z` }),
    h('text', { x: (from + to) / 2, y: y - 5 }, h('tspan.label', row.label), note.length > 3 && note));
}

function remark(row, middle, y, width) {
  const text = clipped(shortIn([row.label, row.note].filter(Boolean).join(': ')), width - gutter - 24);
  const length = text.length * letterWidth + 16, left = Math.min(Math.max(middle - length / 2, gutter), width - length - 4);
  return h('g.remark', h('rect', { x: left, y: y - 16, width: length, height: 20, rx: 5 }), h('text', { x: left + length / 2, y: y - 2 }, text));
}

const spoken = row => shortIn(`${row.from === row.to ? '' : `${row.from} to ${row.to}: `}${row.label}${row.note ? `, ${row.note}` : ''}`);

export function ladder(calls, name, withFloor) {
  const rows = rowsOf(calls).filter(row => withFloor || !isFloor(row.label));
  const lanes = [...new Set([calls[0].caller.id, server, ...rows.flatMap(row => [row.from, row.to])])];
  const room = document.querySelector('.stack')?.clientWidth - 34 || 0;
  const lane = Math.min(Math.max((room - gutter) / (lanes.length - 0.4), narrowestLane), widestLane);
  const x = party => gutter + lane * (lanes.indexOf(party) + 0.3);
  const width = Math.floor(x(lanes.at(-1)) + lane * 0.3), height = head + rows.length * rowHeight + 6;
  const first = new Date(calls[0].started).getTime();

  const step = (row, i) => {
    const y = head + (i + 1) * rowHeight - 6;
    return h('g', h('title', spoken(row)),
      h('text.time', { x: gutter - 2, y: y + 2 }, `${(Math.max(row.at - first, 0) / 1000).toFixed(3)} s`),
      row.from === row.to ? remark(row, x(row.from), y, width) : arrow(row, x(row.from), x(row.to), y));
  };
  const band = (row, i) => row.hop % 2 === 0 && h('rect.band', { x: 0, y: head + i * rowHeight, width, height: rowHeight });
  const pole = party => h('g.lane', { class: party === server && server }, h('title', party),
    h('path', { d: `M${x(party)} 28V${height}` }),
    h('rect', { x: x(party) - lane * 0.29, y: 2, width: lane * 0.58, height: 26, rx: 6 }),
    h('text', { x: x(party), y: 19 }, party === server ? 'Keyup' : clipped(name(party), lane * 0.52)));

  return h('div.ladder', { tabindex: 0, role: 'group', 'aria-label': 'Message ladder' },
    h('svg', { width, height, 'aria-hidden': true }, rows.map(band), lanes.map(pole), rows.map(step)),
    h('ol.unseen', rows.map(row => h('li', spoken(row)))));
}
