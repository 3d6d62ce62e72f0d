// A click on a heading sorts its table by that column. A second click reverses the order.
document.addEventListener("click", (event) => {
  const header = event.target.closest("th");
  if (!header) return;
  const body = header.closest("table").tBodies[0];
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compare = (a, b) =>
    "value" in a.dataset
      ? Math.sign(a.dataset.value - b.dataset.value)
      : a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
  const column = header.cellIndex;
  body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[column], b.cells[column])));
});

// Open the folded sections while the page is printed.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...document.querySelectorAll("details:not([open])")];
  for (const section of folded) section.open = true;
});
addEventListener("afterprint", () => {
  for (const section of folded) section.open = false;
});
