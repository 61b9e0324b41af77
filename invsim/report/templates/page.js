// Only the rows in view are in the document, which keeps thousands of SKUs quick.
for (const section of document.querySelectorAll("section.table")) {
  const body = section.querySelector("tbody");
  const filter = section.querySelector("input");
  const more = section.querySelector(".more");
  const headings = [...section.querySelectorAll("th")];
  const rows = [...body.rows].map((element) => {
    const cells = [...element.cells].map((cell) => cell.textContent);
    element.hidden = false;
    return { element, cells, text: cells.join("\n").toLowerCase() };
  });
  let limit = 50;

  const draw = () => {
    const wanted = filter.value.trim().toLowerCase();
    const matching = rows.filter((row) => row.text.includes(wanted));
    const shown = matching.slice(0, limit);
    body.replaceChildren(...shown.map((row) => row.element));
    section.querySelector(".count").textContent = `${shown.length} of ${matching.length.toLocaleString("en")} rows`;
    more.hidden = matching.length <= limit;
  };

  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => {
      const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      const number = (text) => Number(text.replaceAll(",", ""));
      const compare = heading.classList.contains("number")
        ? (a, b) => number(a) - number(b)
        : new Intl.Collator(undefined, { numeric: true }).compare;
      rows.sort(({ cells: { [column]: a } }, { cells: { [column]: b } }) =>
        a === "-" || b === "-" ? (a === "-") - (b === "-") : direction * compare(a, b));
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      draw();
    });
  });
  filter.addEventListener("input", draw);
  more.addEventListener("click", () => { limit += 200; draw(); });
  draw();
}
