import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import stackedsolve as ss
from stackedsolve.report.tables import series_table
from stackedsolve.report.views import largest_changes
from tests.support import close, years

HOSTILE = "<script>document.title='run'</script> $\\frac{$ & æ"
OLD = years(2020, 2023, pa=[1, 2, 4, 8], pb=10, q=5)
NEW = years(2020, 2023, pa=[1, 3, 5, 8], pb=[10, 10, 10, 11], q=5)
NEW.attrs["descriptions"] = {"pa": HOSTILE, "q": "Quantity"}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1, 3, 5, 8]),
        ({"kind": "growth", "start": 2021}, [200, 200 / 3, 60]),
        ({"baseline": OLD}, [0, 50, 25, 0]),
        ({"baseline": OLD, "kind": "difference", "end": 2021}, [0, 1]),
        ({"baseline": OLD, "kind": "level"}, [1, 3, 5, 8]),
    ],
)
def test_a_plot_draws_the_numbers(folder, options, expected):
    figure = ss.plot(NEW, "p*", path="p.png", **options)
    assert [axes.get_title("left")[:2] for axes in figure.axes] == ["pa", "pb"]
    close(figure.axes[0].lines[-1].get_ydata(), expected)
    assert (folder / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_decomposition_stacks_gains_up_and_losses_down():
    axes = ss.plot(years(1, 1, a=2, b=-1, c=3), kind="decomposition").axes[0]
    assert [(bar.get_y(), bar.get_height()) for bar in axes.patches] == [(0, 2), (0, -1), (2, 3)]
    close(axes.lines[0].get_ydata(), [4])


def test_fans_and_convergence():
    model, pool = ss.parse_model("FRML _GJ_ y = 0.5*y**0.5 + 1;"), pd.DataFrame({"Jy": [-0.1, 0, 0.1]})
    draws = ss.simulate_stochastic(model, years(1, 3, y=1), "y", 1, 3, residuals=pool, draws=30)
    fan = ss.plot(draws).axes[0]
    assert len(fan.collections) == 2
    close(fan.lines[0].get_ydata(), draws.quantiles["y", 0.5])
    close(ss.plot(draws.baseline, kind="convergence").axes[0].lines[0].get_ydata(), draws.baseline.steps)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"kind": "percent"}, "needs a baseline"), ({"path": "p.doc"}, "png"), ({"series": "pc"}, "no series")],
)
def test_a_plot_that_cannot_be_drawn(folder, options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.plot(NEW, **options)


def test_tables():
    assert series_table(NEW[["pb", "q"]], 3).splitlines() == [
        "      2020    2021    2023",
        "pb  10.000  10.000  11.000",
        "q    5.000   5.000   5.000  Quantity",
    ]
    changes = largest_changes(NEW, OLD)
    assert (list(changes.index), list(changes["period"])) == (["pa", "pb"], ["2021", "2023"])
    close(changes["percent"], [50, 10])


def test_notebooks_get_text_as_text():
    model = ss.parse_model("FRML <> y = (a<b) $")
    assert "(a&lt;b)" in model._repr_html_()
    assert "&lt;i&gt;" in model.solve(years(1, 1, a=1, b=2, **{"<i>": 0}), 1, 1)._repr_html_()


def test_a_projection_reports_its_assumptions(folder, baseline):
    ss.write_report(baseline, "r.html", series="fY")
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert re.search(r"<td>fCo</td><td>Public purchases[^<]*</td><td>grows 1.504% a year", page)
    assert not re.search(r"""(src|href)=["'](?!data:)""", page)


@pytest.mark.parametrize("bank", [years(1, 1, y=1), years(1, 3, y=np.nan), years(1, 3, y=[np.inf, 0, -1])])
def test_odd_banks_still_give_a_page(folder, bank):
    for baseline in (None, bank):
        ss.write_report(bank, "r.html", baseline=baseline)
        assert "<td>y</td>" in (folder / "r.html").read_text(encoding="utf-8")


DRIVER = """<!doctype html><iframe src="r.html" onload="
const page = contentDocument, box = [...page.querySelectorAll('input')].pop(), seen = [page.title];
seen.push([...page.images].filter(image => image.naturalWidth > 100).length);
for (const query of ['p*', 'quant', '(', '']) {
  box.value = query;
  box.dispatchEvent(new Event('input'));
  const rows = [...page.querySelector('details tbody').rows].filter(row => row.offsetHeight);
  seen.push(rows.map(row => row.cells[0].textContent).join('+'));
}
seen.push(page.querySelector('details td:nth-child(2)').textContent.length);
top.document.title = seen.join('|')"></iframe>"""


def test_the_page_works_in_a_browser(folder):
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or pytest.skip("Chromium is not installed")
    )
    ss.write_report(NEW, "r.html", baseline=OLD, title="Shock", assumptions={"pa": HOSTILE})
    (folder / "driver.html").write_text(DRIVER)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ] + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, f"--user-data-dir={folder / 'profile'}", (folder / "driver.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert f"<title>Shock|2|pa+pb|q||pa+pb+q|{len(HOSTILE)}</title>" in dom


def test_names_with_blanks_commas_and_brackets(folder):
    bank = years(2020, 2022, **{"real gdp": [1, 2, 3], "c, real": [1, 2, 4], "p[1]": [3, 2, 1]})
    ss.write_report(bank, "page.html", baseline=bank * 0.9)
    assert "c, real" in (folder / "page.html").read_text("utf-8")
    assert list(ss.multipliers(bank, bank, ["real gdp", "p[1]"])) == ["real gdp", "p[1]"]
