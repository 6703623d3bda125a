// What surrounds every page: the navigation, and the state of the connection.
import { mayChange, session, signOut } from './lib/api.js';
import { h } from './lib/dom.js';
import { clock, sentence } from './lib/format.js';
import { href, route } from './lib/route.js';
import { link } from './lib/stream.js';
import { aliasPage, aliasesPage } from './pages/aliases.js';
import { auditPage } from './pages/audit.js';
import { callPage } from './pages/call.js';
import { callsPage } from './pages/calls.js';
import { clusterAlarm } from './pages/cluster.js';
import { explainPage } from './pages/explain.js';
import { historyPage } from './pages/history.js';
import { overviewPage } from './pages/overview.js';
import { userPage } from './pages/user.js';
import { usersPage } from './pages/users.js';
import { dialog } from './ui/dialog.js';
import { icon } from './ui/icons.js';
import { button, heading, notice } from './ui/parts.js';

const sections = [
  { name: '', title: 'Overview', symbol: 'overview', page: overviewPage },
  { name: 'calls', title: 'Calls', symbol: 'call', page: callsPage, itemPage: callPage },
  { name: 'history', title: 'History', symbol: 'history', page: historyPage },
  { name: 'users', title: 'Users', symbol: 'user', page: usersPage, itemPage: userPage },
  { name: 'aliases', title: 'Aliases', symbol: 'alias', page: aliasesPage, itemPage: aliasPage },
  { name: 'explain', title: 'Explain', symbol: 'explain', page: explainPage },
  { name: 'audit', title: 'Audit log', symbol: 'audit', page: auditPage },
];

const linkWords = { connecting: 'Connecting', live: 'Live', lost: 'Offline' };

const themeKey = 'keyup-theme';
const themes = { system: 'dark', dark: 'light', light: 'system' }; // Each with the next.
const look = document.documentElement.dataset;
look.theme = localStorage.getItem(themeKey) ?? 'system';

function nextTheme() {
  look.theme = themes[look.theme] ?? 'system';
  localStorage.setItem(themeKey, look.theme);
}

function sidebar() {
  const { domain, node, version, dev } = session.info;
  return h('header.sidebar',
    h('div.brand', h('img', { src: 'console/logo.svg', alt: '', width: 32, height: 32 }), h('div', h('strong', 'Keyup'), h('span', domain))),
    h('nav', { 'aria-label': 'Sections' }, sections.map(({ name, title, symbol }) =>
      h('a', { href: href(name), 'aria-current': name === route.section ? 'page' : null }, icon(symbol), title))),
    h('div.link', { class: link.state, role: 'status' }, h('i'), linkWords[link.state]),
    h('p.about', h('span', `Node ${node}`), h('span', mayChange() ? 'Admin' : 'Read-only', dev && ' · dev mode'), version !== 'unknown' && h('span', `Version ${version}`)),
    h('div.tools',
      button([icon('theme'), h('span', `Theme: ${look.theme}`)], nextTheme),
      button([icon('leave'), h('span', 'Sign out')], () => signOut())));
}

function lostAlarm() {
  return notice('bad', h('strong', 'The connection to the node is lost. '), link.cause && `${sentence(link.cause)} `,
    `What you see may be as old as ${clock(link.since)}. Trying again.`);
}

function skip(event) {
  event.preventDefault();
  document.querySelector('h1').focus();
}

const nowhere = () => heading('No such page', { about: 'The address may be mistyped.', back: { href: href(''), text: 'Overview' } });

export function shell() {
  const section = sections.find(({ name }) => name === route.section);
  const page = (route.item ? section?.itemPage : section?.page) ?? nowhere;
  const alarm = clusterAlarm();
  return h('div.shell', { class: link.state },
    h('a.skip', { href: '#content', onclick: skip }, 'Skip to the content'),
    sidebar(),
    h('main', { id: 'content' },
      h('div.alarms', link.state === 'lost' ? lostAlarm() : alarm),
      h('div.page', { key: route.path, tabindex: -1 }, page(route.item))),
    dialog());
}
