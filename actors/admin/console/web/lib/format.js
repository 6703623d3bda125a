// Names, numbers and times as people read them.
import { session } from './api.js';

// short leaves out what every ID of this system has.
export function short(id = '') {
  const address = id.replace(/^sip:/, ''), domain = `@${session.info.domain}`;
  return address.endsWith(domain) ? address.slice(0, -domain.length) : address;
}

// shortIn shortens each ID in a sentence of the node's.
export const shortIn = text => text.replace(/\bsip:[^\s@]+@[\w.-]*\w/g, short);

export const number = n => n.toLocaleString('en-GB', { maximumFractionDigits: 2 });
export const count = (n, one, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;
export const capital = text => text.charAt(0).toUpperCase() + text.slice(1);
export const words = name => name.replaceAll(/[-_]/g, ' ');
export const sentence = text => capital(text) + (/[.?!]$/.test(text) ? '' : '.');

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
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// stopwatch is the time since a moment, as 1:07.
export function stopwatch(since) {
  const seconds = Math.max(Math.floor((Date.now() - new Date(since)) / 1000), 0);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, '0')}`;
}
