import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import tunica

# What the scripts below share. Each fills `seen`.
TOOLS = """
const [by, seen, saved] = [(id) => document.getElementById(id), {}, []];
const canvas = by("wall");
const set = (id, value, type = "change") => {
  by(id)[typeof value === "boolean" ? "checked" : "value"] = value;
  by(id).dispatchEvent(new Event(type));
};
const pixels = () => new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height - 78).data.buffer);
const coloured = () => pixels().filter((p) => (p & 255) !== ((p >> 16) & 255)).length;
const checksum = () => pixels().reduce((sum, p, at) => sum + p * (1 + (at % 7)), 0);
const press = (key) => canvas.dispatchEvent(new KeyboardEvent("keydown", { key }));
const touch = (type, pointerId, x, y) => {
  const { left, top } = canvas.getBoundingClientRect();
  canvas.dispatchEvent(new PointerEvent(type, { pointerId, pointerType: "touch", clientX: left + x, clientY: top + y }));
};
const redraw = () => by("labels").dispatchEvent(new Event("change"));
download = (name, type, content) => saved.push({ name, content });
"""

# For each view and field, the count of coloured pixels and a checksum of the picture, at the first time and the last.
EVERY_VIEW = """
for (const view of [...by("view").options].map((option) => option.value)) {
  set("view", view);
  for (const field of [...by("field").options].map((option) => option.value)) {
    set("field", field);
    seen[`${view}: ${field}`] = [0, by("time").max].map((at) => (set("time", at, "input"), [coloured(), checksum()]));
  }
}"""

CONTROLS = """
set("field", "Pressure");
seen.first = checksum();
press("Enter");
seen.read = by("reading").value;
seen.found = ["least", "greatest"].map((id) => (by(id).click(), parseFloat(by("reading").value)));
set("field", "Pressure");
by("home").click();
seen.sizes = [coloured()];
press("-");
seen.sizes.push(coloured());
press("0");
canvas.setPointerCapture = () => {};
[["pointerdown", 1, 100, 100], ["pointerdown", 2, 200, 100], ["pointermove", 2, 160, 100]].forEach((event) => touch(...event));
[1, 2].forEach((finger) => touch("pointerup", finger, 0, 0));
seen.sizes.push((redraw(), coloured()));
press("0");
canvas.focus();
for (let turn = 0; turn < 30; turn++) canvas.dispatchEvent(new WheelEvent("wheel", { deltaY: 2, cancelable: true }));
seen.sizes.push((redraw(), coloured()));
press("ArrowUp");
seen.turned = checksum();
set("view", "Cut along");
seen.kept = by("field").value;
set("view", "Wall");
seen.returned = checksum();
by("home").click();
seen.reset = checksum();
set("high", (seen.found[0] + seen.found[1]) / 2);
seen.clipped = by("range").textContent;
set("logarithmic", true);
seen.logarithmic = checksum();
// As a browser does when it goes back to the page.
by("view").selectedIndex = 2;
dispatchEvent(new Event("pageshow"));
seen.restored = by("view").value;
const cursor = () => document.querySelector(".cursor").getAttribute("d");
seen.cursors = [cursor(), (set("time", 0, "input"), cursor())];
if (!by("systole").hidden) seen.systole = (by("systole").click(), by("clock").value);
seen.is_too_wide = document.documentElement.scrollWidth > innerWidth;
[by("save"), ...document.querySelectorAll(".save")].forEach((button) => button.click());
const picture = new DataView(await saved[0].content.arrayBuffer());
seen.print = [16, 20, 41].map((at) => picture.getUint32(at));
seen.saved = Object.fromEntries(saved.slice(1).map(({ name, content }) => [name, content]));
"""

# The pixels that are not white: at first, after a turn, and after a reset.
ENDS_PROBE = """<script>
const vessel = document.getElementById("vessel");
const drawn = () => new Int32Array(vessel.getContext("2d").getImageData(0, 0, 1100, 700).data.buffer)
  .filter((pixel) => pixel !== -1).length;
const first = drawn();
for (let turn = 0; turn < 4; turn++) vessel.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowLeft" }));
const turned = drawn();
document.getElementById("reset").click();
document.body.textContent = "SEEN" + JSON.stringify({ first, turned, reset: drawn() });
</script>"""


def seen_in(source, probe, tmp_path, window="1200,900"):
    """What a script, added to a page, has written after SEEN."""
    browser = shutil.which("chromium")
    if not browser:
        pytest.skip("no chromium")
    page = tmp_path / "probed.html"
    watch = "<script>onerror = onunhandledrejection = (cause) => (window.fault = `${cause.reason ?? cause}`);</script>"
    page.write_text(source.read_text(encoding="utf-8").replace("<style>", watch + "<style>", 1) + probe, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --dump-dom" + " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += f" --window-size={window} --virtual-time-budget=20000"
    words = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    shown = subprocess.run(words, capture_output=True, text=True, check=True, timeout=300).stdout
    return json.loads(html.unescape(re.search(r"SEEN(\{.*\})", shown)[1]))


def test_the_page_of_the_ends_draws_turns_and_resets(command, root, tmp_path):
    assert command("check", root / "tests/data/stenosis.ron", "--out", tmp_path).returncode == 0
    seen = seen_in(tmp_path / "mesh.html", ENDS_PROBE, tmp_path)
    assert seen["first"] > 20000 and seen["turned"] != seen["first"] and seen["reset"] == seen["first"]


def in_report(folder, script, tmp_path, window="1200,900"):
    end = 'finally { document.body.textContent = "SEEN" + JSON.stringify({ ...seen, fault: window.fault }); }'
    probe = f'<script type="module">{TOOLS} try {{ {script} }} catch (cause) {{ window.fault = cause.stack; }} {end}</script>'
    seen = seen_in(folder / "report.html", probe, tmp_path, window)
    assert "fault" not in seen, seen["fault"]
    return seen


def test_every_view_draws_and_follows_the_slider(artery, plain_run, tmp_path):
    results = plain_run(artery.copy("output.every=2 ms", "time.end=22 ms"), "--backend", "cpu")
    seen = in_report(results.folder, EVERY_VIEW, tmp_path)
    assert {"Wall: TAWSS, last beat", "Streamlines: Speed", "Cut along: Pressure", "Cut across: Speed"} <= set(seen)
    for name, (first, last) in seen.items():
        assert min(first[0], last[0]) > 2000 and first[1] != last[1], name


@pytest.mark.parametrize("kind", ["many beats", "rigid", "running", "failed"])
def test_the_controls_work_by_keyboard_and_by_touch(artery, pipe, command, tmp_path, kind):
    breaks = 'boundaries.inlet=Velocity(value: ("0.1 + 0*sqrt(0.05 - t)", 0, 0))'
    case = {"many beats": artery.copy("time.end=0.4"), "failed": pipe.copy(breaks)}.get(kind, pipe)
    (tmp_path / "case.ron").write_text(case.copy('drops={"</script>": (from: "inlet", to: "outlet")}').resolved())
    folder, steps = tmp_path / "out", 10 if kind == "running" else 1000
    command("run", tmp_path / "case.ron", "--out", folder, "--backend", "cpu", "--steps", steps, "--set", "output.every=4ms")
    if kind == "running":
        summary = folder / "summary.json"
        summary.write_text(summary.read_text().replace('"stopped"', '"running"'))
        assert command("report", folder).returncode == 0
    assert tunica.Results(folder).status == (kind if kind in ("running", "failed") else "finished")

    seen = in_report(folder, CONTROLS, tmp_path, "500,900" if kind == "rigid" else "1200,900")
    assert seen["found"][0] < float(seen["read"].split()[0]) < seen["found"][1] and "mmHg at (" in seen["read"]
    whole, further, pinched, scrolled = seen["sizes"]
    assert 0.4 < further / whole < 0.6 and 0.3 < pinched / whole < 0.45 and 0.7 < scrolled / whole < 0.95
    assert seen["first"] == seen["reset"] != seen["turned"] == seen["returned"] and seen["kept"] == "Pressure"
    assert "Red is above" in seen["clipped"] and seen["logarithmic"] != seen["first"]
    assert seen["restored"] == "Wall" and seen["cursors"][0] != seen["cursors"][1] and not seen["is_too_wide"]
    assert ("peak systole" in seen.get("systole", "")) == (kind == "many beats")
    assert seen["print"] == [2126, 1500, round(300 / 0.0254)]
    assert ElementTree.fromstring(seen["saved"]["Pressure drop.svg"]).tag.endswith("svg")
    assert '"outlet"' in seen["saved"]["Outlet.csv"]
    assert ("mean pressure drop" in seen["saved"].get("Main result.csv", "")) == (kind in ("many beats", "rigid"))
