// Selecting a SKU draws its history, forecast and levels, at the width that the screen has.
{
  const { unit, labels, skus } = JSON.parse(document.querySelector("#stories").textContent);
  const panel = document.querySelector(".story");
  const shape = (parent, name, attributes, text = "") => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", name);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    element.textContent = text;
    parent.append(element);
  };
  const canvas = (selector, height) => {
    const svg = panel.querySelector(selector);
    svg.replaceChildren();
    svg.setAttribute("height", height);
    return [svg, svg.getBoundingClientRect().width];
  };
  const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

  const drawDemand = (past, mean, deviation) => {
    const [svg, width] = canvas(".demand", past.length ? 210 : 0);
    if (!past.length) return;
    const upper = mean.map((m, i) => m + 1.64 * deviation[i]);
    const most = Math.max(2, ...past, ...upper);
    const power = 10 ** Math.floor(Math.log10(most));
    const top = power * [1, 2, 3, 4, 6, 8, 10].find((round) => round * power >= most);
    const count = past.length + mean.length;
    const x = (i) => 44 + ((width - 48) * (i + 0.5)) / count;
    const y = (units) => 185 - (160 * units) / top;
    const step = (width - 48) / count;
    shape(svg, "text", { x: 0, y: 12 }, `Units a ${unit}${mean.length ? ": sales, then the forecast" : ""}`);
    for (const units of [0, top / 2, top]) {
      shape(svg, "line", { x1: 44, x2: width, y1: y(units), y2: y(units), class: "grid" });
      shape(svg, "text", { x: 40, y: y(units) + 4, "text-anchor": "end" }, short.format(units));
    }
    const bar = (i, from, to, name) => shape(svg, "rect",
      { x: x(i) - step / 2, y: y(to), width: name === "sold" ? 0.8 * step : step, height: y(from) - y(to), class: name });
    past.forEach((units, i) => bar(i, 0, units ?? top, units === null ? "unknown" : "sold"));
    mean.forEach((m, i) => bar(past.length + i, Math.max(0, 2 * m - upper[i]), upper[i], "band"));
    const points = mean.flatMap((m, i) => [-0.5, 0.5].map((side) => `${x(past.length + i + side)},${y(m)}`));
    shape(svg, "polyline", { points: points.join(" "), class: "forecast" });
    shape(svg, "text", { x: 44, y: 203 }, labels[0] ?? "");
    shape(svg, "text", { x: width, y: 203, "text-anchor": "end" }, labels[count - 1] ?? "");
  };

  const drawLevels = (levels, needed) => {
    const [svg, width] = canvas(".levels", levels.length ? 96 : 0);
    if (!levels.length) return;
    const top = Math.max(levels[1], needed, 1);
    const bars = [["Demand until the next order can arrive", needed], ["Reorder point", levels[0]], ["Order up to", levels[1]]];
    bars.forEach(([name, units], i) => {
      shape(svg, "text", { x: 0, y: 32 * i + 12 }, `${name}: ${units.toLocaleString("en", { maximumFractionDigits: units < 10 ? 1 : 0 })}`);
      shape(svg, "rect", { x: 0, y: 32 * i + 16, width: (width * Math.max(units, 0)) / top, height: 11, class: i ? "level" : "sold" });
    });
  };

  let current;
  const select = (row) => {
    current?.removeAttribute("aria-selected");
    (current = row).setAttribute("aria-selected", "true");
    const [past, mean, deviation, levels, needed, why] = skus[row.dataset.row];
    panel.hidden = false;
    panel.querySelector("h3").textContent = row.cells[0].textContent;
    drawDemand(past, mean, deviation);
    drawLevels(levels, needed);
    panel.querySelector(".why").replaceChildren(...why.map((line) =>
      Object.assign(document.createElement("p"), { textContent: line })));
  };
  const body = document.querySelector("tbody");
  for (const kind of ["click", "keydown"]) {
    body.addEventListener(kind, (event) => {
      const row = event.target.closest("tr");
      if (!row || (kind === "keydown" && event.key !== "Enter")) return;
      select(row);
      panel.scrollIntoView({ block: "nearest" });
    });
  }
  addEventListener("resize", () => select(current));
  select(body.rows[0]);
}
