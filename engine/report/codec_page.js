const codecs = data.codecs ?? [];
const isMarked = (codec) => codec.best || codec.best_exact;
const shape = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// A logarithmic axis from pixel `from` to pixel `to`, with ticks at 1, 2 and 5.
function axis(values, from, to) {
  const low = Math.log10(Math.max(Math.min(...values), 1e-3)) - 0.1;
  const high = Math.log10(Math.max(...values, 1e-3)) + 0.15;
  const ticks = [];
  for (let power = Math.floor(low); power <= high; ++power) {
    ticks.push(...[1, 2, 5].map((digit) => digit * 10 ** power));
  }
  return {
    at: (value) => from + ((to - from) * (Math.log10(value) - low)) / (high - low),
    ticks: ticks.filter((tick) => tick >= 10 ** low && tick <= 10 ** high),
  };
}

function chart() {
  const [left, right, top, bottom] = [70, 880, 10, 400];
  const size = (codec) => codec.bytes / 1024;
  const speed = (codec) => codec.decode_mb_s.median;
  const x = axis(codecs.map(size), left, right);
  const y = axis(codecs.map(speed), bottom, top);
  const point = (codec) => [x.at(size(codec)), y.at(speed(codec))];
  const label = (text, attributes) => shape("text", { "text-anchor": "middle", ...attributes }, text);
  const dot = (codec) => {
    const [cx, cy] = point(codec);
    return shape("circle", { cx, cy, r: 4.5, class: isMarked(codec) ? "best" : "" }, shape("title", {}, codec.flags));
  };
  const labelled = [];
  const name = (codec) => {
    const [px, py] = point(codec);
    if (labelled.some(([ox, oy]) => Math.abs(ox - px) < 110 && Math.abs(oy - py) < 14)) return "";
    labelled.push([px, py]);
    const text = codec.flags.replace(/--(to|dtype|compression) /g, "").replaceAll("--", "");
    return label(text, { x: px + 8, y: py - 7, class: "best", "text-anchor": "start" });
  };
  return shape("svg", { viewBox: "0 0 900 445", role: "img", "aria-label": "Size against decoding speed" },
    ...x.ticks.flatMap((tick) => [
      shape("line", { x1: x.at(tick), x2: x.at(tick), y1: top, y2: bottom }),
      label(grouped(tick), { x: x.at(tick), y: bottom + 16 })]),
    ...y.ticks.flatMap((tick) => [
      shape("line", { x1: left, x2: right, y1: y.at(tick), y2: y.at(tick) }),
      label(grouped(tick), { x: left - 6, y: y.at(tick) + 4, "text-anchor": "end" })]),
    label("Size, KiB", { x: (left + right) / 2, y: bottom + 38 }),
    label("Decoding, MB/s", { transform: `translate(12 ${bottom / 2}) rotate(-90)` }),
    shape("polyline", { points: codecs.filter((codec) => codec.best).map(point).join(" ") }),
    ...codecs.map(dot),
    ...codecs.filter(isMarked).map(name));
}

function results() {
  const whole = (number) => number < 1 ? String(number) : grouped(Math.round(number));
  const speed = ({ median, min, max }) => `${whole(median)} (${whole(min)}–${whole(max)})`;
  const error = (codec) => Number(codec.max_error.toPrecision(3)) + (codec.keeps_nodata ? "" : ", nodata lost");
  const columns = { "talus convert": "code", Bytes: "number", "Encode MB/s": "number",
    "Decode MB/s": "number", "Verify MB/s": "number", "Worst error": "number" };
  const rows = codecs.map((codec) => [codec.flags, grouped(codec.bytes), speed(codec.encode_mb_s),
    speed(codec.decode_mb_s), speed(codec.verify_mb_s), error(codec)]);
  return table(columns, rows, (i) => (isMarked(codecs[i]) ? "best" : ""));
}

main.append(element("h1", {}, "Codecs compared"),
  ...[data.error, ...(data.notes ?? [])].filter(Boolean).map((line) => element("p", {}, line)));
const choices = Object.entries(data.choices ?? {}).map(([name, choice]) =>
  [name, choice.flags, choice.ratio.toFixed(2), grouped(choice.projected_bytes)]);
if (choices.length > 0) {
  main.append(table({ Choice: "", "talus convert": "code", Ratio: "number", "Bytes for the corpus": "number" },
    choices, () => ""));
}
if (codecs.length > 0) {
  main.append(
    element("p", {}, "Blue: nothing is both smaller and faster to decode, among all choices or among the exact ones."),
    chart(), results());
}
