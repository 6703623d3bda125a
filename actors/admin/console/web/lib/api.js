// The public API, with the token of this tab.
import { redraw } from './dom.js';

const root = 'api/v1';
const tokenKey = 'keyup-token';
const readLimit = 15_000, changeLimit = 40_000;

// session.info is the answer of /session while somebody is signed in. The notice says why nobody is.
// The skew is how far the node's clock is ahead of this one.
export const session = { info: null, notice: '', skew: 0 };

export const mayChange = () => session.info.rights === 'admin';

// A Refusal has the status 0 if the node did not answer.
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

// path`/users/${id}` escapes what is put in.
export const path = (texts, ...values) => String.raw(texts, ...values.map(encodeURIComponent));

export function withQuery(base, query) {
  const text = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();
  return text ? `${base}?${text}` : base;
}

// open returns a response of 200, or throws a Refusal.
export async function open(url, { method = 'GET', body, ifMatch, signal, token = sessionStorage.getItem(tokenKey) } = {}) {
  const headers = { Authorization: `Bearer ${token}` };
  if (body) headers['Content-Type'] = 'application/json';
  if (ifMatch) headers['If-Match'] = ifMatch;
  const response = await fetch(root + url, { method, headers, body: JSON.stringify(body), signal }).catch(() => {
    throw new Refusal(0, method === 'GET' ? 'The node does not answer.' : 'The node did not answer. The change may or may not have been made.');
  });
  const skew = new Date(response.headers.get('Date') ?? Date.now()) - Date.now();
  session.skew = Math.abs(skew) > 3000 ? skew : 0; // The header has only whole seconds.
  if (response.ok) return response;
  if (response.status === 401 && session.info) signOut('The node no longer takes your token. Sign in again.');
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem.detail ?? `The node answers with status ${response.status}.`);
}

export async function request(url, options = {}) {
  const response = await open(url, { signal: AbortSignal.timeout(options.method ? changeLimit : readLimit), ...options });
  const data = await response.json().catch(() => {
    throw new Refusal(0, 'The answer broke off.');
  });
  return { data, tag: response.headers.get('ETag') };
}

// download saves an answer as a file. A plain link could not carry the token.
export async function download(url, name) {
  const href = URL.createObjectURL(await (await open(url)).blob());
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export async function signIn(token) {
  if (/[^ -~]/.test(token)) throw new Refusal(401, 'the token is wrong'); // It could not go in a header.
  session.info = (await request('/session', { token })).data;
  session.notice = '';
  sessionStorage.setItem(tokenKey, token);
  redraw();
}

// resume signs in again after a reload.
export async function resume() {
  const token = sessionStorage.getItem(tokenKey);
  if (token) await signIn(token).catch(refusal => (session.notice = refusal.message));
}

export function signOut(notice = '') {
  sessionStorage.removeItem(tokenKey);
  Object.assign(session, { info: null, notice });
  redraw();
}
