// The keys of a user or an alias, as a provisioning file spells them.
import { h } from '../lib/dom.js';
import { number, shortIn } from '../lib/format.js';
import { badge, facts } from './parts.js';

const longestList = 20;

export function value(setting) {
  if (typeof setting === 'boolean') return setting ? 'yes' : 'no';
  if (Array.isArray(setting)) {
    const rest = setting.length - longestList;
    return setting.slice(0, longestList).map(value).join(', ') + (rest > 0 ? `, and ${number(rest)} more` : '') || 'none';
  }
  if (setting instanceof Object) return Object.entries(setting).map(([key, each]) => `${key}: ${value(each)}`).join('; ');
  return shortIn(String(setting ?? '')) || 'none';
}

const flat = (keys, section = '') => Object.entries(keys).flatMap(([key, setting]) =>
  (setting?.constructor === Object ? flat(setting, `${section}${key}.`) : [[section + key, setting]]));

// settings lists every key in force, and marks those that are set on the entry itself.
export function settings(inForce, own) {
  const set = new Set(flat(own).map(([key]) => key));
  return h('details', h('summary', 'All settings'),
    facts(...flat(inForce).map(([key, setting]) => [h('code', key), [value(setting), ' ', set.has(key) && badge('info', 'Set here')]])));
}
