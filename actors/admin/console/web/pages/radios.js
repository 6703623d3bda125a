// The trial radios of a node in dev mode.
import { mayChange, path, request, session } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { refreshAll, watch } from '../lib/feed.js';
import { capital, clock, count, sentence, short } from '../lib/format.js';
import { toastRefusal } from '../ui/dialog.js';
import { icon } from '../ui/icons.js';
import { button, card, empty, loaded, notice, submitted } from '../ui/parts.js';
import { picker } from '../ui/picker.js';

const all = '/trial/radios';
const linesShown = 2;

// targets holds what is typed on each radio and who was its peer then, and talking whose buttons are down.
const targets = new Map(), talking = new Set();

// Requests leave in turn, so that letting go of a button cannot overtake its press.
let turn = Promise.resolve();

function send(url, options) {
  turn = turn.then(() => request(url, options)).then(refreshAll, toastRefusal);
}

const command = (user, body) => send(path`/trial/radios/${user}`, { method: 'POST', body });

function letGo(user) {
  if (talking.delete(user)) command(user, { command: 'stop-talking' });
}

addEventListener('blur', () => talking.forEach(letGo));
addEventListener('hashchange', () => talking.forEach(letGo));

function talkButton({ user, call }) {
  const disabled = call?.phase !== 'connected';
  const press = () => {
    if (disabled || talking.has(user)) return;
    talking.add(user);
    command(user, { command: 'talk' });
  };
  const release = () => letGo(user);
  const onKey = act => event => {
    if (event.key !== ' ' && event.key !== 'Enter') return;
    event.preventDefault();
    if (!event.repeat) act();
  };
  // A screen reader's click has no press or release, and so does each in turn.
  const onclick = event => event.detail === 0 && (talking.has(user) ? release() : press());
  return button([icon('talk'), 'Hold to talk'], onclick, {
    class: 'talk', disabled, 'aria-pressed': talking.has(user),
    onpointerdown: event => event.button === 0 && press(), onpointerup: release, onpointerleave: release, onpointercancel: release,
    onkeydown: onKey(press), onkeyup: onKey(release), onblur: release, oncontextmenu: event => event.preventDefault(),
  });
}

function display({ on, registered, call }, nameOf) {
  if (!on) return ['off', 'Off'];
  if (!registered) return ['off', 'Not registered'];
  if (!call) return ['ready', 'Ready'];
  const peer = nameOf(call.peer);
  if (call.phase === 'calling') return ['ringing', `Calling ${peer}`];
  if (call.phase !== 'connected') return ['ringing', `Call from ${peer}`];
  return {
    talking: ['talking', `Talking to ${peer}`], listening: ['listening', `${peer} is talking`],
    asking: ['connected', 'Waiting for the floor'], idle: ['connected', `Connected to ${peer}`],
  }[call.floor];
}

// target is what was typed, or else the next radio. A call cannot be sent on to its own peer, so then it is the third.
function target(user, peer, others) {
  const typed = targets.get(user);
  if (typed && (typed.peer === peer || typed.text.trim() !== peer)) return typed.text;
  return others.map(other => short(other.user)).find(name => name !== peer);
}

function controls(radio, others) {
  const { user, call } = radio, rings = call?.phase === 'ringing', connected = call?.phase === 'connected';
  const peer = rings || connected ? short(call.peer) : null;
  const to = () => target(user, peer, others); // It is read at the press, as typing does not redraw at once.
  const key = (text, name, enabled, props) => button(text, () => command(user, { command: name, to: to().trim() }), { disabled: !enabled, ...props });
  const lacking = [!radio.may_forward && 'forward', !radio.may_transfer && 'transfer'].filter(Boolean);
  return h('form.keys', { onsubmit: submitted(() => call || command(user, { command: 'call', to: to().trim() })) },
    h('label.target', h('span', 'To'), picker(`target-${short(user)}`, { value: to(), oninput: text => targets.set(user, { text, peer }) })),
    h('button', { class: 'primary', 'aria-disabled': Boolean(call) }, 'Call'),
    key('Forward', 'forward', rings && radio.may_forward),
    key('Transfer', 'transfer', connected && radio.may_transfer),
    key('Answer', 'answer', rings, { class: 'answer' }),
    talkButton(radio),
    key('Hang up', 'hang-up', call, { class: 'hang-up' }),
    lacking.length > 0 && h('small', `${short(user)} has no right to ${lacking.join(' or ')}.`));
}

function handset(radio, i, radios) {
  const nameOf = id => radios.find(each => each.user === id)?.name || short(id);
  const [state, text] = display(radio, nameOf), { call, log = [] } = radio, name = short(radio.user);
  return h('section.radio', { key: name, class: state, 'aria-label': `Radio of ${name}`, tabindex: -1 },
    h('div.display',
      h('h3', h('i'), nameOf(radio.user)),
      h('span.frames', call?.phase === 'connected' && `${count(call.frames_sent, 'frame')} sent, ${call.frames_heard} heard`),
      h('p', { role: 'status' }, h('strong', text), call?.forwarded_by && h('span', ` forwarded by ${nameOf(call.forwarded_by)}`)),
      h('ol', log.slice(-linesShown).map(line => h('li', { title: `${clock(line.time)} ${line.text}` }, capital(line.text.replace(/^call \d+: /, '')))))),
    radio.fault && notice('bad', sentence(radio.fault)),
    radio.on && mayChange() && controls(radio, [...radios.slice(i + 1), ...radios.slice(0, i)]));
}

function radiosCard() {
  const during = data => data.radios.some(radio => radio.call?.floor === 'talking'); // For the counts of frames.
  const feed = watch('radios', all, { on: ['trial-radio'], pause: 100, every: 500, during });
  const radios = feed.data?.radios ?? [];
  const switchTo = (text, method, props) => button(text, () => send(all, { method }), { key: method, ...props });
  const aside = feed.data && mayChange() && [
    radios.some(radio => !radio.on) && switchTo('Switch on', 'POST', { class: 'primary small' }),
    radios.some(radio => radio.on) && switchTo('Switch off', 'DELETE', { class: 'small' }),
  ];
  return card('Trial radios', { aside }, loaded(feed, () => (radios.some(radio => radio.on || radio.fault)
    ? [h('div.radios', radios.map(handset)), mayChange() && h('footer.pager', 'Try Call on Alice’s radio, Forward on Bob’s, then Answer and Transfer on Carol’s.')]
    : empty('radio', 'Three radios to try calls with', 'They register at this node as alice, bob and carol, and send test patterns as speech. Switching on creates any of those users who is missing.'))));
}

// besideRadios lays out a page of calls, with the radios if there are any.
export function besideRadios(...content) {
  return session.info.dev ? h('div.bench', h('div.stack', content), radiosCard()) : h('div.stack', content);
}
