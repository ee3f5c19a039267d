// The report's interactive part. The user's text only ever goes into textContent.
const COLOURS = ["#1f5fa8", "#d9641e", "#2a8c55", "#a23b9c", "#b8860b", "#00838f", "#c0392b"];
const KINDS = { level: "Level", growth: "Growth, %", difference: "Difference", percent: "Difference, %" };
const MOST_FOUND = 200;
const part = (id) => document.getElementById(id);

function element(tag, text, onClick) {
  const made = document.createElement(tag);
  made.textContent = text ?? "";
  if (onClick) made.addEventListener("click", onClick);
  return made;
}

function numberText(value) {
  if (value === null || !Number.isFinite(value)) return "-";
  return Math.abs(value) >= 1e5 ? value.toFixed(0) : String(Number(value.toPrecision(5)));
}

async function unpack() {
  const text = atob(part("explorer-data").content.textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const data = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  data.levels = new Float64Array(buffer, 4 + length, data.levelRows * (data.periods.length + 1));
  data.parts = new Float32Array(buffer, 4 + length + data.levels.byteLength);
  return data;
}

function download(name, blob) {
  const link = element("a");
  link.href = URL.createObjectURL(blob);
  link.download = name.replace(/[^\p{L}\p{N}.]+/gu, "_");
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

class Explorer {
  constructor(data) {
    this.data = data;
    this.scenarios = data.runs.filter((run) => !run.isBaseline);
    this.isCompared = data.runs.some((run) => run.isBaseline);
    this.scenarios.forEach((run, at) => (run.colour = COLOURS[at % COLOURS.length]));
    this.trail = [data.shown[0] ?? 0];
    this.addControls();
    this.list();
    this.draw();
    new ResizeObserver(() => this.chart.setSize(this.size())).observe(part("chart"));
  }

  get series() {
    return this.trail.at(-1);
  }

  addControls() {
    const { periods } = this.data;
    const fill = (id, entries, chosen) => {
      part(id).append(...entries.map(([value, text]) => new Option(text, value)));
      part(id).value = chosen;
      part(id).addEventListener("change", () => this.draw());
    };
    const numbered = periods.map((label, at) => [at, label]);
    fill("kind", Object.entries(KINDS).slice(0, this.isCompared ? 4 : 2), this.isCompared ? "percent" : "level");
    fill("from", numbered, 0);
    fill("to", numbered, periods.length - 1);
    fill("period", numbered, 0);
    fill("run", this.scenarios.map((run, at) => [at, run.name]), 0);
    part("run").parentElement.hidden = part("runs").hidden = this.scenarios.length === 1;
    for (const run of this.scenarios) {
      run.box = Object.assign(element("input"), { type: "checkbox", checked: true });
      run.box.style.accentColor = run.colour;
      run.box.addEventListener("change", () => this.draw());
      part("runs").appendChild(element("label")).append(run.box, ` ${run.name}`);
    }
    part("find").addEventListener("input", () => this.list());
    part("save-chart").addEventListener("click", () => this.saveChart());
    part("save-numbers").addEventListener("click", () => this.saveNumbers());
  }

  list() {
    const { names, descriptions, shown } = this.data;
    const query = part("find").value.trim().toLowerCase();
    const matches = matcher(query);
    const all = [...new Set([...shown, ...names.keys()])].filter((at) => matches(names[at], descriptions[at]));
    all.sort((a, b) => (names[b].toLowerCase() === query) - (names[a].toLowerCase() === query));
    const buttons = all.slice(0, MOST_FOUND).map((at) => {
      const button = element("button", "", () => this.go([at]));
      button.append(element("b", names[at]), " ", element("span", descriptions[at]));
      return button;
    });
    const count = all.length > MOST_FOUND ? `The first ${MOST_FOUND} of ${all.length}` : `${all.length} series`;
    part("found").replaceChildren(...buttons, element("small", count));
  }

  go(trail) {
    this.trail = trail;
    this.draw();
  }

  // Position -1 is the period before the first.
  level(run, series, position) {
    return this.data.levels[run.rows[series] * (this.data.periods.length + 1) + position + 1];
  }

  before(run, series, position) {
    return this.isCompared
      ? this.level(this.data.runs[run.baseline], series, position)
      : this.level(run, series, position - 1);
  }

  value(run, kind, position) {
    const now = this.level(run, this.series, position);
    if (kind === "level") return now;
    if (kind === "growth") return 100 * (now / this.level(run, this.series, position - 1) - 1);
    const before = this.before(run, this.series, position);
    return kind === "difference" ? now - before : 100 * (now / before - 1);
  }

  table() {
    const kind = part("kind").value;
    const [first, last] = [Number(part("from").value), Number(part("to").value)].sort((a, b) => a - b);
    const positions = Array.from({ length: last - first + 1 }, (_, at) => first + at);
    const showsBaselines = kind === "level" || kind === "growth";
    const runs = this.data.runs.filter((run) => (run.isBaseline ? showsBaselines : run.box.checked));
    const finite = (value) => (Number.isFinite(value) ? value : null);
    return { kind, positions, runs, lines: runs.map((run) => positions.map((at) => finite(this.value(run, kind, at)))) };
  }

  size() {
    return { width: Math.max(part("chart").clientWidth, 200), height: 300 };
  }

  title() {
    return [this.data.names[this.series], this.data.descriptions[this.series]].filter(Boolean).join(": ");
  }

  draw() {
    const { periods, names } = this.data;
    const { positions, runs, lines } = this.table();
    const steps = this.trail.slice(0, -1).flatMap((series, at) => [
      element("button", names[series], () => this.go(this.trail.slice(0, at + 1))),
      " ← ",
    ]);
    part("trail").replaceChildren(...steps);
    part("name").textContent = this.title();
    const years = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10000].map((count) => count * this.data.frequency);
    const options = {
      ...this.size(),
      scales: { x: { time: false } },
      cursor: { drag: { x: false, setScale: false } },
      axes: [
        { incrs: [1, ...years], space: 70, values: (_, ticks) => ticks.map((at) => periods[at - this.data.first] ?? "") },
        { size: 72, values: (_, ticks) => ticks.map(numberText) },
      ],
      series: [
        { label: "Period", value: (_, at) => periods[at - this.data.first] ?? "-" },
        ...runs.map((run) => ({
          label: run.name,
          stroke: run.colour ?? "#7b8591",
          dash: run.isBaseline ? [6, 4] : undefined,
          width: 2,
          points: { show: positions.length < 16 },
          value: (_, value) => numberText(value),
        })),
      ],
    };
    this.chart?.destroy();
    this.chart = new uPlot(options, [positions.map((at) => at + this.data.first), ...lines], part("chart"));
    this.chart.over.addEventListener("click", () => {
      part("period").value = positions[this.chart.cursor.idx ?? 0];
      this.explain();
    });
    this.explain();
  }

  explain() {
    const { names, descriptions, periods, equations, parts } = this.data;
    const [run, position, series] = [this.scenarios[part("run").value], Number(part("period").value), this.series];
    const equation = equations[run.equations?.[series]];
    part("why").hidden = !run.equations;
    part("equation").textContent = equation?.text ?? "No equation is solved for this series.";
    part("why-controls").hidden = !equation;
    part("inputs").replaceChildren();
    part("change").textContent = "";
    if (!equation) return;
    const change = this.level(run, series, position) - this.before(run, series, position);
    const since = this.isCompared ? "the baseline" : "the period before";
    part("change").textContent = `${names[series]} differs from ${since} by ${numberText(change)}. Click an input to follow it.`;
    const rows = equation.inputs.map((input) => {
      const row = run.parts[series][input];
      return { input, amount: row === undefined ? 0 : parts[row * periods.length + position] };
    });
    const size = (row) => Math.abs(row.amount) || 0;
    const largest = Math.max(...rows.map(size));
    const heads = ["Input", "", ...(this.isCompared ? ["Baseline", "Scenario"] : ["Before", periods[position]]), "Contribution", ""];
    part("inputs").createTHead().insertRow().append(...heads.map((text) => element("th", text)));
    const body = part("inputs").createTBody();
    for (const { input, amount } of rows.sort((a, b) => size(b) - size(a))) {
      const row = body.insertRow();
      row.insertCell().append(element("button", names[input], () => this.go([...this.trail, input])));
      const numbers = [this.before(run, input, position), this.level(run, input, position), amount].map(numberText);
      for (const text of [input === series ? "Its own other periods" : descriptions[input], ...numbers]) {
        row.insertCell().textContent = text;
      }
      const bar = row.insertCell().appendChild(element("div"));
      bar.className = amount < 0 ? "bar down" : "bar";
      bar.style.width = `${(70 * Math.abs(amount)) / largest || 0}px`;
    }
    // The contributions have five digits, so a smaller remainder is only their rounding.
    const rest = change - rows.reduce((sum, row) => sum + row.amount, 0);
    if (Math.abs(rest) > 1e-3 * largest + 1e-9 * Math.abs(this.level(run, series, position))) {
      const row = body.insertRow();
      for (const text of ["", "Not explained by the inputs", "", "", numberText(rest)]) row.insertCell().textContent = text;
    }
  }

  saveChart() {
    const { runs, kind } = this.table();
    const [source, scale] = [this.chart.ctx.canvas, devicePixelRatio];
    const line = 22 * scale;
    const canvas = Object.assign(element("canvas"), { width: source.width, height: source.height + line * (runs.length + 2) });
    const pen = canvas.getContext("2d");
    pen.fillStyle = "white";
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(source, 0, 1.5 * line);
    pen.font = `${14 * scale}px sans-serif`;
    pen.fillStyle = "#1c2530";
    pen.fillText(`${this.title()} (${KINDS[kind]})`, line / 2, line, canvas.width - line);
    runs.forEach((run, at) => {
      pen.fillStyle = run.colour ?? "#7b8591";
      pen.fillText(`— ${run.name}`, line / 2, source.height + line * (at + 2.2));
    });
    canvas.toBlob((blob) => download(`${this.data.names[this.series]}.png`, blob));
  }

  saveNumbers() {
    const { positions, runs, lines, kind } = this.table();
    // A spreadsheet would run a cell that begins like a formula.
    const cell = (text) => `"${text.replace(/^[=+\-@\t\r']/, "'$&").replaceAll('"', '""')}"`;
    const rows = positions.map((position, at) => [this.data.periods[position], ...lines.map((line) => line[at] ?? "")]);
    const text = [["period", ...runs.map((run) => cell(run.name))], ...rows].map((row) => row.join(",")).join("\n");
    download(`${this.data.names[this.series]}_${kind}.csv`, new Blob([`\ufeff${text}\n`], { type: "text/csv" }));
  }
}

if (part("explorer")) {
  unpack().then((data) => {
    new Explorer(data);
    part("explorer").dataset.readyAfter = Math.round(performance.now());
  });
}
