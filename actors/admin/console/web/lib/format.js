// Names, numbers and times as people read them.
import { session } from './api.js';
import { link } from './stream.js';

// short leaves out what every ID of this system has.
export function short(id = '') {
  const address = id.replace(/^sip:/, ''), domain = `@${session.info?.domain}`;
  return address.endsWith(domain) ? address.slice(0, -domain.length) : address;
}

// shortIn shortens each ID in a text of the node's, or calls it as name has it.
export const shortIn = (text, name = short) => text.replace(/(?:sip:)?[\w.+%~-]+@[\w.-]*\w/g, id => name(id));

export const number = n => n.toLocaleString('en-GB', { maximumFractionDigits: 2 });
export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;
export const capital = text => text.charAt(0).toUpperCase() + text.slice(1);
export const words = name => name.replaceAll(/[-_]/g, ' ');

// sentence makes one of what the node says. An ID at its start keeps its case.
export const sentence = (text, name) => shortIn(/^\S+@/.test(text) ? text : capital(text), name) + (/[.?!]$/.test(text) ? '' : '.');

const clockFormat = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
const dayFormat = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium' });

export const clock = time => clockFormat.format(new Date(time));
export const day = time => dayFormat.format(new Date(time));
export const moment = time => (day(time) === day(Date.now()) ? clock(time) : `${day(time)}, ${clock(time)}`);

// span is a length of time, to the precision that matters at its size.
export function span(ms) {
  if (ms < 1000) return `${Number(ms.toFixed(ms < 10 ? 1 : 0))} ms`;
  if (ms < 60_000) return `${Number((ms / 1000).toFixed(1))} s`;
  const seconds = Math.round(ms / 1000), minutes = Math.floor(seconds / 60);
  const [large, small] = minutes < 60 ? [`${minutes} min`, `${seconds % 60} s`] : [`${Math.floor(minutes / 60)} h`, `${minutes % 60} min`];
  return small.startsWith('0') ? large : `${large} ${small}`;
}

// stopwatch is the time since a moment of the node's clock, as 1:07. It stands still while the node is lost.
export function stopwatch(since) {
  const now = link.state === 'lost' ? link.since.getTime() : Date.now();
  const seconds = Math.max(Math.floor((now + session.skew - new Date(since)) / 1000), 0);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
}
