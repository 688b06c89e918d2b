// Saves the page's tables and curves, and shows a time on the curves.
function download(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement("a"), { href, download: name.replace(/[^\p{L}\p{N}.]+/gu, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function showTime(time) {
  for (const figure of document.querySelectorAll("figure[data-clock]")) {
    const [svg, cursor] = [figure.querySelector("svg"), figure.querySelector(".cursor")];
    const [low, high, left, top, width, height] = svg.dataset.frame.split(" ").map(Number);
    const share = (time * figure.dataset.clock - low) / (high - low);
    const line = cursor ?? svg.appendChild(document.createElementNS(svg.namespaceURI, "path"));
    line.setAttribute("class", "cursor");
    line.setAttribute("d", Math.abs(share - 0.5) < 0.501 ? `M${left + share * width} ${top}v${height}` : "");
  }
}

(() => {
  const button = (textContent, onclick) => Object.assign(document.createElement("button"), { textContent, onclick, className: "save" });
  // The apostrophe keeps a spreadsheet from running a name.
  const cell = ({ textContent: text }) => `"${(/^[=+@-]/.test(text) && isNaN(text) ? "'" + text : text).replaceAll('"', '""')}"`;
  for (const table of document.querySelectorAll("table")) {
    const text = () => "\ufeff" + [...table.rows].map((row) => [...row.cells].map(cell) + "\r\n").join("");
    table.parentNode.after(button("Save as CSV", () => download(`${table.rows[0].cells[0].textContent}.csv`, "text/csv", text())));
  }
  for (const figure of document.querySelectorAll("figure")) {
    const svg = figure.querySelector("svg");
    const [name, text] = [svg.querySelector("text").textContent, new XMLSerializer().serializeToString(svg)];
    figure.append(button("Save as SVG", () => download(`${name}.svg`, "image/svg+xml", text)));
  }
})();
