for (const button of document.querySelectorAll(".sortable th button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement;
    const body = heading.closest("table").tBodies[0];
    const way = heading.ariaSort === "ascending" ? -1 : 1;
    const compare = (left, right) => {
      const [a, b] = [left, right].map((row) => row.cells[heading.cellIndex]);
      const lacks = (cell) => !cell || cell.colSpan > 1; // a row with no figures stays on top
      if (lacks(a) || lacks(b)) return way * (lacks(b) - lacks(a));
      if (a.dataset.value) return a.dataset.value - b.dataset.value;
      return a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    };
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = way > 0 ? "ascending" : "descending";
    body.append(...[...body.rows].sort((left, right) => way * compare(left, right)));
  });
}
