import { resume, session } from './lib/api.js';
import { drawWith, patch, redraw } from './lib/dom.js';
import { dropUnread } from './lib/feed.js';
import { route } from './lib/route.js';
import { follow } from './lib/stream.js';
import { signInPage } from './pages/sign-in.js';
import { shell } from './shell.js';
import { showDialog } from './ui/dialog.js';

let place;

function draw() {
  // A browser has six connections to a host, so a tab that is not shown gives up its stream.
  follow(Boolean(session.info) && !document.hidden);
  if (!session.info) route.state = {};
  patch(document.getElementById('app'), session.info ? shell() : signInPage());
  dropUnread();
  showDialog();
  document.title = session.info ? `${document.querySelector('h1').textContent} · Keyup` : 'Sign in · Keyup';

  const now = session.info ? route.path : null;
  if (now !== place) {
    place = now;
    document.querySelector(session.info ? 'h1' : 'input').focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

await resume();
drawWith(draw);
document.addEventListener('visibilitychange', redraw);
addEventListener('resize', redraw);
setInterval(() => document.hidden || redraw(), 1000); // For the clocks of live calls.
