// The stream of events. It is read with fetch, as an EventSource cannot send a token.
import { open } from './api.js';
import { redraw } from './dom.js';
import { hear, refreshAll } from './feed.js';

// The node sends something every 15 s.
const silenceLimit = 35_000;
const firstPause = 500, longestPause = 5000;

// link.state is connecting, live or lost. If it is lost, since says when, and cause may say why.
export const link = { state: 'connecting' };

let following = null;

// follow keeps the stream open, or closed.
export function follow(wanted) {
  if (wanted === Boolean(following)) return;
  following?.abort();
  following = wanted ? new AbortController() : null;
  link.state = 'connecting';
  if (wanted) keepOpen(following.signal);
}

async function keepOpen(ended) {
  for (let pause = firstPause; !ended.aborted; pause = Math.min(2 * pause, longestPause)) {
    const refusal = await read(ended).catch(error => error);
    if (ended.aborted) return;
    if (link.state === 'live') pause = firstPause;
    if (link.state !== 'lost') link.since = new Date();
    Object.assign(link, { state: 'lost', cause: refusal?.status ? refusal.message : '' });
    redraw();
    await new Promise(resolve => setTimeout(resolve, pause));
  }
}

async function read(ended) {
  const silence = new AbortController();
  const watchdog = () => setTimeout(() => silence.abort(), silenceLimit);
  let timer = watchdog();
  try {
    const response = await open('/events', { signal: AbortSignal.any([ended, silence.signal]) });
    link.state = 'live';
    refreshAll(); // For what happened while it was closed.
    redraw();
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = '', chunk; !(chunk = await reader.read()).done;) {
      clearTimeout(timer);
      timer = watchdog();
      const lines = (rest + chunk.value).split('\n');
      rest = lines.pop();
      for (const line of lines) {
        if (line.startsWith('data:')) hear(JSON.parse(line.slice('data:'.length)));
      }
    }
  } finally {
    clearTimeout(timer);
    silence.abort();
  }
}
