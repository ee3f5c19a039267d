"""The report's interactive part, clicked through in a browser."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

import stackedsolve as ss
from tests.cases import case
from tests.support import close, years

HOSTILE = "=<img src=x onerror=alert(1)></template></script>"
MODEL = f"FRML _I y = c + g; FRML _I c = p*q;\nVARLIST;\nc\nConsumption {HOSTILE}\n---\n"


@pytest.fixture
def page(folder):
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or pytest.skip("Chromium is not installed")
    )
    api = pytest.importorskip("playwright.sync_api")
    with api.sync_playwright() as playwright:
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        browser = playwright.chromium.launch(executable_path=path, chromium_sandbox=not is_root)
        opened, faults = browser.new_context(offline=True).new_page(), []
        opened.on("pageerror", lambda fault: faults.append(str(fault)))
        opened.on("console", lambda message: faults.append(message.text))
        yield opened
        browser.close()
    assert faults == []


def show(page):
    page.goto(Path("r.html").resolve().as_uri())
    page.wait_for_selector("[data-ready-after]")


def contributions(page):
    rows = [row.locator("td").all_text_contents() for row in page.locator("#inputs tbody tr").all()]
    return {row[0]: float(row[4]) for row in rows}


def test_from_a_search_up_to_the_cause(page):
    bank = years(2019, 2022, p=2, q=3, g=4)
    both = ss.Scenario([ss.Update("p", "add", 2, 2021), ss.Update("q", "add", 1, 2021)], name=HOSTILE)
    batch = ss.run_batch(ss.parse_model(MODEL), bank, [both, ss.Update("g", "add", 1)], 2020, 2022)
    ss.write_report(batch, "r.html", series="c/y")
    show(page)
    assert page.text_content("#name") == "c/y"
    page.fill("#find", "y")
    page.click("#found button >> nth=0")
    page.select_option("#period", label="2021")
    assert contributions(page) == {"c": 10, "g": 0}
    page.click("#inputs button:text-is('c')")
    assert (page.text_content("#name"), page.text_content("#equation")) == (
        f"c: Consumption {HOSTILE}",
        "FRML _I c = p*q;",
    )
    # Each factor's change, times the mean of the other.
    assert contributions(page) == pytest.approx({"p": 7, "q": 3}, rel=1e-4)
    page.click("#trail button")
    page.select_option("#kind", "difference")
    page.select_option("#from", label="2021")
    box = page.locator(".u-over").bounding_box()
    page.hover(".u-over", position={"x": box["width"] - 3, "y": 50})
    page.wait_for_selector(".u-value:text-is('2022')")
    assert page.locator(".u-value").all_text_contents() == ["2022", "10", "1"]
    page.uncheck("#runs input >> nth=1")
    with page.expect_download() as numbers:
        page.click("#save-numbers")
    assert pd.read_csv(numbers.value.path(), index_col=0).to_dict() == {"'" + HOSTILE: {2021: 10, 2022: 10}}
    with page.expect_download() as chart:
        page.click("#save-chart")
    assert Path(chart.value.path()).read_bytes().startswith(b"\x89PNG")


def test_without_a_baseline_the_change_is_over_time(page):
    model = ss.parse_model(MODEL)
    bank = model.solve(years(2019, 2020, p=2, q=3, g=[4, 9]), 2019, 2020).data
    ss.write_report(bank, "r.html", series="y", model=model, start=2020)
    show(page)
    assert contributions(page) == {"g": 5, "c": 0}


@pytest.mark.filterwarnings("ignore::stackedsolve.StackedSolveWarning")
def test_all_of_smec_with_three_scenarios(page):
    real = case("smec")
    model = ss.load_model(real.model_file)
    shocks = [ss.Update(name, "percent", 1) for name in ("fcoz", "tg", "pmi")]
    batch = ss.run_batch(model, real.bank(), shocks, real.start, real.end)
    ss.write_report(batch, "r.html", series="fy")
    assert Path("r.html").stat().st_size < 10e6
    page.set_viewport_size({"width": 380, "height": 800})
    show(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    change = ss.multipliers(batch, series="fy").iloc[0, 0]
    close(sum(contributions(page).values()), change, rtol=1e-3)
    assert "" not in contributions(page)
