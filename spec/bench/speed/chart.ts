// The speed ratios as dots on a logarithmic axis, with a panel for each driver.

const LABELS_WIDTH = 205;
const PANEL_WIDTH = 160;
const GAP = 22;
const TOP = 104;
const ROW_HEIGHT = 34;
const TICKS = [0.5, 1, 2, 5, 20, 100];

// Colours that stay apart for colour-blind readers, each with a shape of its own.
const MARKS = [
  `<circle r="5" fill="#0072b2"/>`,
  `<rect x="-3.5" y="-3.5" width="7" height="7" fill="#009e73"/>`,
  `<path d="M0-4.5 4.5 3.5h-9z" fill="#d55e00"/>`,
  `<path d="M0-4 4 0 0 4-4 0z" fill="#fff" stroke="#b8860b" stroke-width="1.6"/>`,
];

const round = (value) => Math.round(value * 10) / 10;
const text = (x, y, content, attributes = "") =>
  `<text x="${round(x)}" y="${y}"${attributes && ` ${attributes}`}>${content}</text>`;
const mark = (side, x, y) => `<use href="#mark${side}" x="${round(x)}" y="${y}"/>`;
const middleOf = (row) => TOP + (row + 0.5) * ROW_HEIGHT;

function panel({ driver, rows }, left, [least, most]) {
  const x = (ratio) => left + (PANEL_WIDTH * Math.log(ratio / least)) / Math.log(most / least);
  const bottom = TOP + rows.length * ROW_HEIGHT;
  const grid = TICKS.filter((tick) => tick >= least && tick <= most).flatMap((tick) => [
    `<path d="M${round(x(tick))} ${TOP}V${bottom}" stroke="${tick === 1 ? "#57606a" : "#d8dee4"}"/>`,
    text(x(tick), bottom + 16, `${tick}×`, `text-anchor="middle" fill="#57606a" font-size="11"`),
  ]);
  // Each library has its own line within a row, so that equal ratios do not hide each other.
  const dots = rows.flatMap(({ ratios }, row) => [
    ...ratios.map((ratio, side) => mark(side, x(ratio), middleOf(row) + [-9, 1, 6, 11][side])).reverse(),
    text(x(ratios[0]) + 8, middleOf(row) - 5, ratios[0].toFixed(2), `fill="#0072b2" font-size="11" font-weight="600"`),
  ]);
  return [text(left, TOP - 10, driver, `font-weight="600"`), ...grid, ...dots];
}

/** Each panel has the same rows, and each row a ratio for each of `libraries`. The chart draws its own background. */
export function drawChart(libraries, panels) {
  const { rows } = panels[0];
  const ratios = panels.flatMap((one) => one.rows.flatMap((row) => row.ratios));
  const range = [Math.min(0.9, ...ratios) / 1.15, Math.max(3, ...ratios) * 1.15];
  const width = Math.max(560, LABELS_WIDTH + panels.length * (PANEL_WIDTH + GAP));
  const height = TOP + rows.length * ROW_HEIGHT + 32;
  const title = "Time relative to hand-written prepared SQL (lower is better)";
  const parts = [
    `<title>${title}</title>`,
    `<defs>${MARKS.map((shape, side) => `<g id="mark${side}">${shape}</g>`).join("")}</defs>`,
    `<rect x="0.5" y="0.5" width="${width - 1}" height="${height - 1}" rx="8" fill="#fff" stroke="#d8dee4"/>`,
    text(16, 30, title, `font-size="15" font-weight="600"`),
    ...libraries.flatMap((name, side) => [mark(side, 22 + side * 105, 54), text(33 + side * 105, 58, name)]),
    ...rows.flatMap(({ title: label }, row) => [
      row % 2
        ? []
        : `<rect x="8" y="${TOP + row * ROW_HEIGHT}" width="${width - 16}" height="${ROW_HEIGHT}" fill="#f3f5f7"/>`,
      text(16, middleOf(row) + 4, label, row === rows.length - 1 ? `font-weight="600"` : ""),
    ]),
    ...panels.flatMap((one, i) => panel(one, LABELS_WIDTH + i * (PANEL_WIDTH + GAP), range)),
  ];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui, Helvetica, Arial, sans-serif" font-size="12" fill="#1f2328">
${parts.flat().join("\n")}
</svg>
`;
}
