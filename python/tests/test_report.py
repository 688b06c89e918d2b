import json
import os
import re
import shutil
import subprocess

import pytest

# For each view and field, the count of coloured pixels and a checksum of the picture, at the first time and the last.
PROBE = """<script>
const [view, field, time, canvas] = ["view", "field", "time", "wall"].map((id) => document.getElementById(id));
const seen = {};
for (view.selectedIndex = 0; view.selectedIndex >= 0; view.selectedIndex++) {
  view.onchange();
  for (field.selectedIndex = 0; field.selectedIndex >= 0; field.selectedIndex++) {
    seen[view.value + ": " + field.value] = [0, time.max].map((at) => {
      time.value = at;
      time.dispatchEvent(new Event("input"));
      const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, 900, canvas.height).data.buffer);
      return [pixels.filter((p) => (p & 255) !== ((p >> 16) & 255)).length, pixels.reduce((sum, p) => sum + p, 0)];
    });
  }
}
document.body.textContent = "SEEN" + JSON.stringify(seen);
</script>"""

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


def seen_in(source, probe, tmp_path):
    """What a script, added to a page, has written after SEEN."""
    browser = shutil.which("chromium")
    if not browser:
        pytest.skip("no chromium")
    page = tmp_path / "probed.html"
    page.write_text(source.read_text(encoding="utf-8") + probe, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync"
    flags += " --disable-component-update --dump-dom" + " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    words = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    shown = subprocess.run(words, capture_output=True, text=True, check=True, timeout=300).stdout
    return json.loads(re.search(r"SEEN(\{.*\})", shown)[1])


def test_the_page_of_the_ends_draws_turns_and_resets(command, root, tmp_path):
    assert command("check", root / "tests/data/stenosis.ron", "--out", tmp_path).returncode == 0
    seen = seen_in(tmp_path / "mesh.html", ENDS_PROBE, tmp_path)
    assert seen["first"] > 20000 and seen["turned"] != seen["first"] and seen["reset"] == seen["first"]


def test_every_view_draws_and_follows_the_slider(artery, plain_run, tmp_path):
    results = plain_run(artery.copy("output.every=2 ms", "time.end=22 ms"), "--backend", "cpu")
    seen = seen_in(results.folder / "report.html", PROBE, tmp_path)
    assert {"Wall: TAWSS, last beat", "Streamlines: Speed", "Cut along: Pressure", "Cut across: Speed"} <= set(seen)
    for name, (first, last) in seen.items():
        assert min(first[0], last[0]) > 2000 and first[1] != last[1], name
