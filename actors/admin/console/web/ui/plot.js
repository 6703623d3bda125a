// A plot over time. The drawing stretches with its box, and the labels are text around it, so it suits any width.
import { h } from '../lib/dom.js';
import { clock } from '../lib/format.js';
import { route } from '../lib/route.js';

const size = 1000;

// ceiling returns a round number, not below most, whose half is round too.
function ceiling(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * [1, 2, 4, 6, 8, 10].find(factor => factor * power >= most);
}

// runs splits the points that have a value into those that follow each other.
function runs(points, value, step) {
  const all = [];
  let last = -Infinity;
  for (const point of points.filter(each => value(each) != null)) {
    if (point.at - last > step) all.push([]);
    all.at(-1).push(point);
    last = point.at;
  }
  return all;
}

// plot draws series of {title, tone, value, filled} over points that each have a time in at. The scale reaches least, or higher.
export function plot(title, { points, step, from, to, series, format, least }) {
  const measured = points.filter(point => series[0].value(point) != null);
  const most = Math.max(0, ...measured.flatMap(point => series.map(({ value }) => value(point))));
  const top = ceiling(Math.max(most, least));
  const x = at => Math.round((size * (at - from)) / (to - from)), y = value => Math.round(size * (1 - value / top));

  const line = ({ tone, value, filled }) => h('g', { class: tone }, runs(points, value, step).map(run => {
    const d = `M${run.map(point => `${x(point.at)} ${y(value(point))}`).join('L')}h0`;
    return [filled && h('path.area', { d: `${d}V${size}H${x(run[0].at)}z` }), h('path.line', { d, class: x(run.at(-1).at) - x(run[0].at) < size / 50 && !filled && 'dot' })];
  }));

  const { state } = route;
  const pointed = state.pointer?.title === title && measured.length > 0 && measured.reduce((a, b) => (Math.abs(b.at - state.pointer.at) < Math.abs(a.at - state.pointer.at) ? b : a));
  const told = pointed || measured.at(-1);
  const onpointermove = ({ clientX, currentTarget }) => {
    const box = currentTarget.getBoundingClientRect();
    state.pointer = { title, at: from + ((to - from) * (clientX - box.left)) / box.width };
  };
  const mark = at => (to - from < 600_000 ? clock(at) : clock(at).slice(0, -3));
  return h('figure.plot',
    h('figcaption', h('h3', title), h('ul',
      told && h('li.muted', clock(told.at)),
      series.map(each => h('li', { class: each.tone }, h('i'), each.title, told && h('strong', format(each.value(told))))))),
    h('div.scale', { 'aria-hidden': true }, [top, top / 2, 0].map(value => h('span', value ? format(value) : '0'))),
    h('div.drawing', { onpointermove, onpointerleave: () => (state.pointer = null) },
      h('svg', { viewBox: `0 0 ${size} ${size}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': `${title}: ${told ? `at most ${format(most)}` : 'nothing measured'}` },
        h('path.grid', { d: [0, size / 2, size].map(at => `M0 ${at}H${size}`).join('') }),
        series.map(line),
        pointed && h('path.cursor', { d: `M${x(pointed.at)} 0V${size}` })),
      !told && h('p', 'Nothing measured in this time')),
    h('div.times', { 'aria-hidden': true }, [from, (from + to) / 2, to].map(at => h('span', mark(at)))));
}
