"""Notebook 00's player and controls, driven in JupyterLab in a real browser."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest
from helpers import ROOT

api = pytest.importorskip("playwright.sync_api")
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
pytestmark = pytest.mark.slow
NAME = "00_how_it_works.ipynb"


@pytest.fixture
def page(tmp_path):
    shutil.copy(ROOT / "notebooks" / NAME, tmp_path)
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("RUNTIME", "CONFIG")}
    offline = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    offline.append("--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate")
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", *offline]
    local = ["--ip=127.0.0.1", "--LabApp.expose_app_in_browser=True"]
    server = subprocess.Popen([*command, *local], cwd=tmp_path, env=os.environ | folders)
    try:
        while not (opener := next(tmp_path.glob("RUNTIME/jpserver-*.html"), None)):
            assert server.poll() is None
            time.sleep(0.2)
        about = json.loads(next(opener.parent.glob("jpserver-*.json")).read_text())
        with api.sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=BROWSER)
            page = browser.new_page(viewport={"width": 1250, "height": 1000})
            page.set_default_timeout(120_000)
            page.goto(f"{about['url']}lab/tree/{NAME}?token={about['token']}")
            yield page
    finally:
        server.terminate()
        server.wait()


def changes(page, picture, act):
    before = picture.get_attribute("src")
    act()
    api.expect(picture).not_to_have_attribute("src", before, timeout=60_000)


def test_the_player_steps_and_every_control_redraws_also_after_a_reload(page, tmp_path):
    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
    while not (tmp_path / "results/data/how/manifest.json").exists():
        assert not page.locator("[data-mime-type='application/vnd.jupyter.error']").count()
        page.wait_for_timeout(500)

    cell = page.locator(".jp-Cell", has=page.locator(".widget-slider"))
    cell.scroll_into_view_if_needed()
    picture, boxes = cell.locator("img"), cell.locator("input[type=number]")
    for handle in cell.locator(".noUi-handle").all():
        changes(page, picture, lambda handle=handle: handle.press("ArrowLeft"))
    changes(page, picture, lambda: (boxes.first.fill("2.5"), boxes.first.press("Enter")))
    changes(page, picture, lambda: cell.locator("select").last.select_option("0.001"))
    changes(page, picture, lambda: cell.locator("select").first.select_option("Rosenbrock"))
    api.expect(boxes.first).to_have_value("-1.2")
    changes(page, picture, lambda: cell.locator("select").first.select_option("kinked valley"))
    assert cell.locator(".noUi-handle").count() == 3
    changes(page, picture, lambda: (boxes.first.fill("7"), boxes.first.press("Enter")))
    api.expect(cell.locator(".widget-html")).to_contain_text("outside the bounds")
    page.screenshot(path=tmp_path / "controls.png")

    player = page.locator(".animation")
    for _ in range(3):
        changes(page, player.locator("img"), player.get_by_text("Next frame").click)
    for button in ("Previous frame", "Last frame", "First frame", "Play"):
        changes(page, player.locator("img"), player.get_by_text(button).click)
    page.screenshot(path=tmp_path / "player.png")

    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    page.reload()
    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
    page.evaluate("jupyterapp.shell.currentWidget.content.scrollToItem(22)")
    cell.scroll_into_view_if_needed()
    changes(page, picture, lambda: cell.locator(".noUi-handle").first.press("ArrowRight"))
    changes(page, picture, lambda: cell.locator("select").first.select_option("Himmelblau"))
    page.screenshot(path=tmp_path / "reloaded.png")

    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.reload()
    page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
    page.evaluate("jupyterapp.shell.currentWidget.content.scrollToItem(21)")
    advice = page.locator("strong", has_text="need a running kernel")
    advice.scroll_into_view_if_needed()
    api.expect(advice).to_be_visible()
    page.screenshot(path=tmp_path / "new kernel.png")
