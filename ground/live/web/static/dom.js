// The only way that words reach the page: as text nodes, since ship names and messages come from outside.

export const $ = (selector) => document.querySelector(selector);

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Fills a tile or a card.
export function show(selector, headline, detail, state = "") {
  const box = $(selector);
  setText(box.querySelector("strong, h3"), headline);
  setText(box.querySelector("p"), detail);
  box.className = `${box.classList[0]} ${state}`;
}

// Rows are [state, ...cells]. A list that has not changed is left alone, so that a screen reader keeps quiet.
export function list(selector, rows) {
  const box = $(selector);
  const key = JSON.stringify(rows);
  if (box.shown === key) return;
  box.shown = key;
  const item = ([state, ...cells]) => {
    const row = element("li", "", state);
    row.append(...cells.map((cell) => element("span", cell)));
    return row;
  };
  box.replaceChildren(...rows.map(item));
}
