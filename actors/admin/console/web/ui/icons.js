import { h } from '../lib/dom.js';

const ring = 'M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0';

// Each is one path on a grid of 24.
const paths = {
  overview: 'M3 13h4l3-8 4 14 3-6h4',
  call: 'M5 4h4l1.5 5-2.5 1.5a11 11 0 0 0 5.5 5.5l1.5-2.5 5 1.5v4a1.5 1.5 0 0 1-1.5 1.5a16 16 0 0 1-15-15a1.5 1.5 0 0 1 1.5-1.5',
  history: `${ring}M12 7v5l3.5 2`,
  user: 'M8 8a4 4 0 1 0 8 0a4 4 0 1 0-8 0M4.5 20a7.5 6 0 0 1 15 0',
  alias: 'M4 4h8l8.5 8.5-8 8L4 12zM8.5 8.5h.01',
  explain: 'M4 6a2 2 0 1 0 4 0a2 2 0 1 0-4 0M16 18a2 2 0 1 0 4 0a2 2 0 1 0-4 0M8 6h7a3 3 0 0 1 0 6H9a3 3 0 0 0 0 6h7',
  audit: 'M6 3h12v18H6zM9.5 8h5M9.5 12h5M9.5 16h3',
  radio: 'M7 8h10v13H7zM9.5 8V3M10 12h4M10 15h4',
  talk: 'M9 6a3 3 0 0 1 6 0v5a3 3 0 0 1-6 0zM5.5 11a6.5 6.5 0 0 0 13 0M12 17.5V21',
  arrow: 'M5 12h14M14 7l5 5-5 5',
  forward: 'M4 19v-4a6 6 0 0 1 6-6h10M15 4l5 5-5 5',
  transfer: 'M4 8h15M15 4l4 4-4 4M20 16H5M9 12l-4 4 4 4',
  back: 'M14 6l-6 6 6 6',
  search: 'M4 10.5a6.5 6.5 0 1 0 13 0a6.5 6.5 0 1 0-13 0M15.5 15.5L20 20',
  download: 'M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14',
  good: `${ring}M8 12.5l3 3 5-6`,
  warn: 'M12 4l9.5 16h-19zM12 10v4.5M12 17.3h.01',
  bad: `${ring}M9 9l6 6M15 9l-6 6`,
  info: `${ring}M12 11v5M12 8h.01`,
  theme: `${ring}M12 3v18M12 8l5-3M12 13l8-5M12 18l9-5.5`,
  leave: 'M10 4H5v16h5M10 12h10M16 8l4 4-4 4',
};

export const icon = name => h('svg.icon', { viewBox: '0 0 24 24', 'aria-hidden': true }, h('path', { d: paths[name] }));
