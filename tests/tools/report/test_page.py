import html
import json
import os
import re
import shutil
import subprocess

import pytest
from runs import tiny

from fupan.engine import FupanError
from fupan.tools import write_report
from fupan.trainer import train
from fupan.trainer.runs.resuming import claim_run

NAME = '<img src=x onerror="document.title=1"> $a_$ &amp;'

# Added to a copy of the page, to report what the browser made of it.
PROBE = """<script>onload = () => {
  const widths = selector => [...document.querySelectorAll(selector)].map(each => each.clientWidth)
  document.body.dataset.seen = JSON.stringify({
    text: document.body.textContent, charts: widths('.charts svg'), boards: widths('.board'),
    images: document.images.length,
    loaded: performance.getEntriesByType('resource').length,
    overflow: document.documentElement.scrollWidth - innerWidth,
  })
}</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Of two runs, one of which a trainer is holding."""
    folder, settings = tmp_path_factory.mktemp("report"), tiny("iterations=6", "control.buffer_size=3")
    runs = [train(settings, folder / NAME).path, train(tiny("control.method=none"), folder / "plain").path]
    with claim_run(runs[0], settings):
        write_report(runs, folder / "report.html", checkpoints=2, games=4, simulations=2)
    return folder / "report.html"


def test_the_page_refers_to_nothing_outside_itself(page):
    text = page.read_text().replace(html.escape(NAME), "")
    assert not re.search(r"<script|<link|\bsrc=|href=\"[^#]|url\((?!#)", text)
    assert str(page.parent) not in text


@pytest.mark.parametrize("width", [1280, 500])
def test_chromium_draws_every_chart_and_shows_names_as_text(page, tmp_path, width):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    (probed := tmp_path / "probed.html").write_text(page.read_text() + PROBE)
    flags = [
        "headless",
        "disable-gpu",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ]
    flags += [
        "host-resolver-rules=MAP * ~NOTFOUND",
        f"user-data-dir={tmp_path}/profile",
        f"window-size={width},900",
        "dump-dom",
    ]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run(
        [chromium, *(f"--{flag}" for flag in flags), probed.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    seen = json.loads(html.unescape(re.search(r'data-seen="([^"]*)"', dom)[1]))
    titles = [
        "Elo against states",
        "Elo against minutes",
        "Policy loss",
        "States a second",
        "Moves before a restart",
    ]
    titles += ["by the ranking head", "entering: mean", "Regret on replaying earlier states", NAME]
    assert [title for title in titles if title not in seen["text"]] == []
    assert min(seen["charts"]) > 250 and min(seen["boards"]) > 200
    assert (seen["images"], seen["loaded"]) == (0, 0) and seen["overflow"] <= 0


@pytest.mark.slow
def test_only_an_earlier_report_is_replaced(trained_run, tmp_path):
    for _ in range(2):
        write_report([trained_run.path], tmp_path / "report.html", checkpoints=1)
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(FupanError, match="not an earlier report"):
        write_report([trained_run.path], tmp_path / "index.html")
