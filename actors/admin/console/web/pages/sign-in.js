import { session, signIn } from '../lib/api.js';
import { h, redraw } from '../lib/dom.js';
import { sentence } from '../lib/format.js';
import { field, notice, submitted } from '../ui/parts.js';

async function attempt({ token }) {
  session.notice = '';
  try {
    await signIn(token);
  } catch (refusal) {
    session.notice = refusal.status === 401 ? 'That token is wrong. Check it, and try again.' : refusal.message;
    redraw();
  }
}

export function signInPage() {
  return h('main.sign-in', { key: 'sign-in' },
    h('form.card', { onsubmit: submitted(attempt) },
      h('img', { src: 'console/logo.svg', alt: '', width: 44, height: 44 }),
      h('h1', 'Sign in to Keyup'),
      h('p.muted', location.host),
      field('Token', h('input', { type: 'password', name: 'token', required: true, autocomplete: 'off' }),
        ['The admin token, or the read-only one. A node in dev mode takes ', h('code', 'dev'), '.']),
      session.notice && notice('bad', sentence(session.notice)),
      h('button.primary', 'Sign in')));
}
