// Questions before a change, and the word after it.
import { h, redraw } from '../lib/dom.js';
import { refreshAll } from '../lib/feed.js';
import { sentence } from '../lib/format.js';
import { route } from '../lib/route.js';
import { button, notice, submitted } from './parts.js';

const toastTime = 6000;

export function toast(text, tone = 'good') {
  const line = Object.assign(document.createElement('p'), { className: tone, textContent: text });
  document.getElementById('toasts').replaceChildren(line);
  setTimeout(() => line.remove(), toastTime);
}

addEventListener('hashchange', () => document.getElementById('toasts').replaceChildren());

export const toastRefusal = refusal => toast(sentence(refusal.message), 'bad');

// ask opens a dialog. act is given its fields, and returns what to say when it is done. If it throws, the dialog stays and says why.
export function ask({ title, body, verb, danger, act }) {
  route.state.question = { title, body, verb, danger, act };
}

export function dialog() {
  const { state } = route, { question } = state;
  if (!question) return null;
  const close = () => document.querySelector('dialog')?.close();
  const onsubmit = submitted(async fields => {
    if (question.busy) return;
    Object.assign(question, { busy: true, refusal: null });
    try {
      toast(await question.act(fields));
      close();
      refreshAll();
    } catch (refusal) {
      question.refusal = refusal;
    }
    question.busy = false;
    redraw();
  });
  return h('dialog', { 'aria-labelledby': 'question', onclose: () => (state.question = null) },
    h('form', { onsubmit },
      h('h2', { id: 'question' }, question.title),
      question.body(),
      question.refusal && notice('bad', sentence(question.refusal.message)),
      h('div.actions', button('Cancel', close), h('button', { class: question.danger ? 'danger' : 'primary', 'aria-disabled': Boolean(question.busy) }, question.verb))));
}

// showDialog makes a dialog that has just been drawn modal.
export function showDialog() {
  const element = document.querySelector('dialog:not([data-shown])');
  element?.toggleAttribute('data-shown');
  element?.showModal();
}
