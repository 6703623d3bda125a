// Views are plain descriptions, and the page is patched to match them. So an element
// outlives a live update with its focus, and a string can only ever become text.

const svgSpace = 'http://www.w3.org/2000/svg';
const shown = new WeakMap();

// h('a.button', {href}, 'text') describes an element. A key tells it from its siblings.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split('.');
  const props = children[0]?.constructor === Object && !children[0].tag ? { ...children.shift() } : {};
  props.class = [...classes, props.class].filter(Boolean).join(' ') || null;
  return { tag, props, children };
}

function patchChildren(parent, children) {
  const old = new Map([...parent.childNodes].map(node => [shown.get(node).key, node]));
  const nodes = [];
  // A child that is left out keeps its place in the count, so that those after it keep their elements.
  const visit = (child, place) => {
    if (Array.isArray(child)) return child.forEach((each, i) => visit(each, `${place}.${i}`));
    if (child == null || child === false || child === '') return;
    const key = `${child.tag}/${child.props?.key == null ? place : '=' + child.props.key}`;
    const node = old.get(key) ?? create(parent, child);
    old.delete(key);
    update(node, child, key);
    nodes.push(node);
  };
  visit(children, '');
  old.forEach(node => node.remove());
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function create(parent, { tag }) {
  if (!tag) return document.createTextNode('');
  return tag === 'svg' || parent.namespaceURI === svgSpace ? document.createElementNS(svgSpace, tag) : document.createElement(tag);
}

function update(node, view, key) {
  const before = shown.get(node)?.props ?? {};
  shown.set(node, { key, props: view.props });
  if (!view.tag) {
    if (node.data !== String(view)) node.data = view;
    return;
  }
  patchChildren(node, view.children);
  for (const name in { ...before, ...view.props }) {
    const value = view.props[name];
    if (name === 'checked') node.checked = Boolean(value);
    else if (value === before[name] || name === 'key') continue;
    else if (name.startsWith('on')) node[name] = value ? event => { value(event); redraw(); } : null;
    else if (name === 'value') { if (node.value !== value) node.value = value ?? ''; }
    else if (value == null || (value === false && !name.startsWith('aria-'))) node.removeAttribute(name);
    else node.setAttribute(name, value);
  }
}

// patch makes root show a view. If the focused element goes, the section that held it takes the focus.
export function patch(root, view) {
  const refuges = [];
  for (let node = document.activeElement; node; node = node.parentElement?.closest('[tabindex]')) refuges.push(node);
  patchChildren(root, view);
  if (document.activeElement === document.body) refuges.find(node => node.isConnected)?.focus({ preventScroll: true });
}

let draw = () => {}, due = false;

export function drawWith(drawer) {
  draw = drawer;
  redraw();
}

// redraw asks for one drawing, however often it is called before that.
export function redraw() {
  if (due) return;
  due = true;
  setTimeout(() => {
    due = false;
    draw();
  });
}
