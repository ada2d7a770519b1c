const codecs = data.codecs ?? [];
const isMarked = (codec) => codec.best || codec.best_exact;
const nameOf = (codec) => codec.flags ?? `${codec.codec} on ${codec.filter === "none" ? codec.input : codec.filter}`;
// A line may end between two flags, and not after a hyphen.
const unbroken = (text) => element("span", {}, ...text.split(/ (?=--|\()/).flatMap(
  (flag) => [element("span", { class: flag.startsWith("(") ? "" : "code" }, flag), " "]));
const ratioOf = (codec) => codec.sample_bytes / codec.bytes;
const shape = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// A logarithmic axis from pixel `from` to pixel `to`.
function axis(values, from, to) {
  const low = Math.log10(Math.max(Math.min(...values), 1e-3)) - 0.1;
  const high = Math.log10(Math.max(...values, 1e-3)) + 0.15;
  const ticks = [];
  for (let power = Math.floor(low); power <= high; ++power) {
    ticks.push(...(high - low < 1 ? [1, 1.5, 2, 3, 4, 5, 7] : [1, 2, 5]).map((digit) => digit * 10 ** power));
  }
  return {
    at: (value) => from + ((to - from) * (Math.log10(value) - low)) / (high - low),
    ticks: ticks.filter((tick) => tick >= 10 ** low && tick <= 10 ** high),
  };
}

function chart() {
  const [left, right, top, bottom] = [70, 880, 10, 400];
  const size = (codec) => 100 / ratioOf(codec);
  const speed = (codec) => codec.decode_mb_s.median;
  const x = axis(codecs.map(size), left, right);
  const y = axis(codecs.map(speed), bottom, top);
  const point = (codec) => [x.at(size(codec)), y.at(speed(codec))];
  const label = (text, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, text);
  const dot = (codec) => {
    const [cx, cy] = point(codec);
    return shape("circle", { cx, cy, r: 4.5, class: isMarked(codec) ? "best" : "" }, shape("title", {}, nameOf(codec)));
  };
  const labelled = [];
  const name = (codec) => {
    const [px, py] = point(codec);
    if (labelled.some(([ox, oy]) => Math.abs(ox - px) < 110 && Math.abs(oy - py) < 14)) return "";
    labelled.push([px, py]);
    const text = nameOf(codec).replace(/--(to|dtype|compression) | --max-error .*/g, "").replaceAll("--", "");
    return label(text, { x: px + 8, y: py - 7, class: "best", "text-anchor": "start" });
  };
  return shape("svg", { viewBox: "0 0 900 445", role: "img", "aria-label": "Size against decoding speed" },
    ...x.ticks.flatMap((tick) => [
      shape("line", { x1: x.at(tick), x2: x.at(tick), y1: top, y2: bottom }),
      label(grouped(tick), { x: x.at(tick), y: bottom + 16 })]),
    ...y.ticks.flatMap((tick) => [
      shape("line", { x1: left, x2: right, y1: y.at(tick), y2: y.at(tick) }),
      label(grouped(tick), { x: left - 6, y: y.at(tick) + 4, "text-anchor": "end" })]),
    label("Size, in percent of the plain bytes", { x: (left + right) / 2, y: bottom + 38 }),
    label("Decoding, MB/s", { transform: `translate(12 ${bottom / 2}) rotate(-90)` }),
    ...[...new Set(codecs.map((codec) => codec.input))].map((input) => shape("polyline",
      { points: codecs.filter((codec) => codec.best && codec.input === input).map(point).join(" ") })),
    ...codecs.map(dot),
    ...codecs.filter(isMarked).map(name));
}

function results() {
  const whole = (number) => number < 1 ? String(number) : grouped(Math.round(number));
  const speed = ({ median, min, max }) => `${whole(median)} (${whole(min)}–${whole(max)})`;
  const error = (codec) => Number(codec.max_error.toPrecision(3)) + (codec.keeps_nodata ? "" : ", nodata lost");
  const hasFlags = "flags" in codecs[0];
  const columns = { [hasFlags ? "talus convert" : "Codec"]: "flags", Bytes: "number", "Encode MB/s": "number",
    "Decode MB/s": "number", [hasFlags ? "Verify MB/s" : "Ratio"]: "number", "Worst error": "number" };
  const rows = codecs.map((codec) => [
    unbroken(nameOf(codec) + (codec.in_a_format === false ? " (no format stores this)" : "")),
    grouped(codec.bytes), speed(codec.encode_mb_s), speed(codec.decode_mb_s),
    hasFlags ? speed(codec.verify_mb_s) : ratioOf(codec).toFixed(2), error(codec)]);
  return table(columns, rows, (i) => (isMarked(codecs[i]) ? "best" : ""));
}

main.append(element("h1", {}, "Codecs compared"),
  ...[data.error, ...(data.notes ?? [])].filter(Boolean).map((line) => element("p", {}, line)));
const choices = Object.entries(data.choices ?? {}).map(([name, choice]) =>
  [name, unbroken(choice.flags + (choice.caveat ? ` (${choice.caveat})` : "")), choice.ratio.toFixed(2),
    grouped(choice.projected_bytes), `${grouped(choice.projected_low)} to ${grouped(choice.projected_high)}`]);
if (choices.length > 0) {
  main.append(table({ Choice: "", "talus convert": "flags", Ratio: "number", "Bytes for the corpus": "number",
    Interval: "number" }, choices, () => ""));
}
if (data.against) {
  const short = (number) => String(Number(number.toPrecision(4)));
  main.append(element("h2", {}, `Changes beyond the noise: ${data.against.changes.length}`),
    table({ Trial: "flags", Measure: "", Before: "number", After: "number" },
      data.against.changes.map((change) => [change.trial, change.measure, short(change.before), short(change.after)]),
      () => ""));
}
if (codecs.length > 0) {
  main.append(
    element("p", {}, "Blue: nothing is both smaller and faster to decode, among all choices or among the exact ones."),
    chart(), results(),
    element("p", {}, Object.entries(data.libraries).map((entry) => entry.join(" ")).join(", ")));
}
