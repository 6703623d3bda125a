// What the test asks of a page. A place is the label of a section, "dialog", or "" for the whole page.
window.probe = {
  place(name) {
    return name ? document.querySelector(name === 'dialog' ? 'dialog[open]' : `section[aria-label="${name}"]`) : document.body;
  },

  text(place) {
    return this.place(place)?.innerText.replace(/\s+/g, ' ') ?? '';
  },

  // name is near enough what a screen reader would call a control.
  name(control) {
    return (control.getAttribute('aria-label') ?? (control.labels?.[0] ?? control).innerText).replace(/\s+/g, ' ').trim();
  },

  controls(place) {
    return [...(this.place(place)?.querySelectorAll('a, button, input, select, summary') ?? [])];
  },

  // control finds the first that is enabled, and whose name starts so.
  control(place, name) {
    return this.controls(place).find(each => this.name(each).startsWith(name) && each.getAttribute('aria-disabled') !== 'true');
  },

  middle(control) {
    control.scrollIntoView({ block: 'center' });
    const box = control.getClientRects()[0];
    return [box.x + box.width / 2, box.y + box.height / 2];
  },

  focusShows() {
    return [null, '::after'].some(part => getComputedStyle(document.activeElement, part).outlineStyle !== 'none');
  },

  settled() {
    return document.querySelector('h1') && !document.querySelector('[aria-busy="true"]');
  },

  until(check, patience) {
    const deadline = performance.now() + patience;
    return new Promise(resolve => {
      const look = () => (check() ? resolve(true) : performance.now() > deadline ? resolve(false) : setTimeout(look, 20));
      look();
    });
  },
};
