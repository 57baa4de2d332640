"""The page of ``to_html``, in a real headless Chromium with no network."""

import contextlib
import csv
import dataclasses
import functools
import shutil
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
import surfaces
from models import knapsack, lines, parabolas
from truth import solve

from pyomo_sdnbi import ParetoPoint, compare, problems

HOSTILE = '</script><img src=x onerror="document.title=1"><b>$a$ & %{x}</b>'
PHONE = {"viewport": {"width": 380, "height": 800}, "color_scheme": "dark"}


@pytest.fixture(scope="module")
def launch():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("no Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield lambda *flags: playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture(scope="module")
def browser(launch):
    software = "--use-angle=swiftshader", "--enable-unsafe-swiftshader"
    return launch(*software, "--disable-gpu-compositing", "--disable-gpu-rasterization")


@pytest.fixture(scope="module")
def without_webgl(launch):
    """It opens a page in half the time. Only the filter's axes and the 3-D view need WebGL."""
    return launch("--disable-3d-apis", "--disable-gpu")


@functools.cache
def tab(browser, is_phone):
    """A tab and a list of its faults. One that is used again has Plotly's code compiled already."""
    screen = PHONE if is_phone else {"viewport": {"width": 1200, "height": 1700}}
    page, faults = browser.new_page(offline=True, **screen), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or faults.append(r.url)
    )
    return page, faults


@contextlib.contextmanager
def opened(browser, result, folder, variables=None, is_phone=False, **keywords):
    result.to_html(path := folder / "front.html", variables, **keywords)
    page, faults = tab(browser, is_phone)
    faults.clear()
    page.goto(path.as_uri())
    if getattr(result, "points", True):
        page.wait_for_selector("body[data-ready]")
    yield page
    assert not faults


def hover(page, index):
    box = page.locator("#front .scatterlayer .point").nth(index).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector("#front .hovertext")
    return page.locator("#front .hovertext tspan.line").all_text_contents()


def keep_lower_half(page, axis):
    box = page.locator("#parallel .axis-brush .background").nth(axis).bounding_box()
    x, top = box["x"] + box["width"] / 2, box["y"]
    page.mouse.move(x, top + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(x, top + box["height"] + 20, steps=4)
    page.mouse.up()
    page.wait_for_function(
        "() => !/^(\\d+) of \\1 /.test(document.getElementById('count').textContent)"
    )


def shown(page):
    return [int(text) for text in page.locator("#designs tbody td:first-child").all_text_contents()]


@pytest.mark.slow
def test_the_page_hovers_filters_and_shows_any_label_as_text(browser, tmp_path):
    model = problems.sch2()
    result = solve(model, tolerance=0.02)
    result.objective_labels = (HOSTILE, "second")
    with opened(browser, result, tmp_path, {"<i>sum</i>": model.x[1] + model.x[2]}) as page:
        assert page.text_content("h1") == page.title() == f"Pareto front: {HOSTILE}, second"
        assert page.text_content("#front .xtitle") == HOSTILE
        assert page.text_content("#designs th:nth-child(2)") == HOSTILE
        assert "<i>sum</i>" in page.locator("#parallel .axis-title").all_text_contents()
        assert not page.locator("img, .modebar-btn[data-title*=Share]").count()
        assert page.locator("#front .shapelayer path").count() == len(result.gaps) == 1

        point = result.points[5]
        title, first, _, total = hover(page, 5)
        assert (title, first.rpartition(": ")[0]) == ("Design 5", HOSTILE)
        assert float(total.split()[-1]) == pytest.approx(sum(point.variables.values()), rel=1e-3)

        keep_lower_half(page, 1)
        share = (result.front[:, 1] - result.ideal[1]) / np.ptp(result.front[:, 1])
        kept = shown(page)
        assert set(np.flatnonzero(share < 0.48)) <= set(kept) <= set(np.flatnonzero(share < 0.52))
        page.click("#designs th:nth-child(3)")
        assert shown(page) == kept[::-1]
        page.click("#reset")
        page.wait_for_selector(f"#count:text('{len(share)} of {len(share)}')")


@pytest.mark.parametrize("count", [3, 5])
@pytest.mark.slow
def test_the_page_of_a_surface(browser, tmp_path, count):
    result = solve(surfaces.sphere(count, is_convex=True), tolerance=0.35)
    with opened(browser, result, tmp_path) as page:
        assert page.locator("#front .gl-container canvas").count() == (count == 3)
        kinds = page.evaluate("document.getElementById('front').data.map((trace) => trace.type)")
        assert ("mesh3d" in kinds) == (count == 3)
        assert page.locator("#parallel .axis-title").count() == 2 * count
        keep_lower_half(page, 2)
        assert result.front[shown(page), 2].max() < 0.52
        page.select_option("#menu-z", label="none")
        page.select_option("#menu-y", label="x[2]")
        assert page.text_content("#front .ytitle") == "x[2]"
        assert "Guaranteed: for any design" in page.text_content("#guarantee")


def large_result():
    """1,000 points of a model with two decisions, a constant, and 10,000 state variables."""
    names = ["size", "price", "fs.area", *(f"fs.flow[{t}]" for t in range(10_000))]
    state = np.random.default_rng(0).random((7, 10_000))
    points = [
        ParetoPoint(
            (x, 1 - x), dict(zip(names, [x, 3.0, x**3, *state[i % 7].tolist()], strict=True))
        )
        for i, x in enumerate(np.linspace(0, 1, 1000).tolist())
    ]
    return dataclasses.replace(solve(parabolas(), max_iterations=2), points=points)


@pytest.mark.slow
def test_a_large_result_shows_a_few_telling_variables(without_webgl, tmp_path):
    with opened(without_webgl, large_result(), tmp_path) as page:
        titles = page.locator("#designs th").all_text_contents()
        assert titles[3:5] == ["size", "fs.area"]
        assert len(titles) <= 11
        assert shown(page) == list(range(200))
        page.click("#designs th:nth-child(3)")
        page.click("#next")
        assert shown(page) == list(range(799, 599, -1))
        assert len(downloaded(page)) == 1001
        assert "Variables not shown: 9,99" in page.text_content("#hidden")
    assert (tmp_path / "front.html").stat().st_size < 7e6


@pytest.mark.slow
def test_the_page_of_an_empty_front_says_why(without_webgl, tmp_path):
    with opened(without_webgl, solve(parabolas(), limits=(-1, None)), tmp_path) as page:
        assert "No design is within the limits" in page.text_content(".note")


def test_a_local_front_is_not_called_guaranteed(tmp_path):
    result = solve(problems.sch2(), tolerance=0.05)
    result.to_html(tmp_path / "front.html")
    text = (tmp_path / "front.html").read_text(encoding="utf-8").partition("<script")[0]
    assert pyo.check_optimal_termination(result)
    assert "Not guaranteed" in text
    assert "proven for 0 of 1" in text


def test_without_plotly_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(ImportError, match="`plot` extra"):
        solve(parabolas(), max_iterations=2).to_html(tmp_path / "front.html")


@pytest.mark.slow
def test_a_design_that_is_not_shown_optimal_is_marked(without_webgl, tmp_path):
    result = solve(parabolas(), points=7)
    result.points[2] = dataclasses.replace(result.points[2], is_optimal=False)
    with opened(without_webgl, result, tmp_path) as page:
        assert "the 1 hollow design(s)" in page.inner_text("#guarantee")
        assert "Feasible, not shown to be optimal" in hover(page, 2)
        cells = page.locator("#designs tbody td:nth-child(2)").all_text_contents()
        assert cells == ["yes"] * 2 + ["not shown"] + ["yes"] * 4


def test_a_comparison_shows_each_case_and_where_it_is_the_best(without_webgl, tmp_path):
    cases = {HOSTILE: solve(lines(0, 1), points=4), "2030": solve(lines(0.25, 0.5), points=8)}
    with opened(without_webgl, compare(cases), tmp_path) as page:
        legend = page.locator("#front .legendtext").all_text_contents()
        assert [text[:20] for text in legend] == [HOSTILE[:20], "2030"]
        rows = page.locator("#designs tbody tr").all()
        cells = [row.locator("td").all_text_contents() for row in rows]
        assert [row[1] for row in cells] == [HOSTILE] * 4 + ["2030"] * 8
        is_best = [(float(row[3]) > 0.5) == (row[1] == HOSTILE) for row in cells]
        assert [row[2] == "yes" for row in cells] == is_best
        assert page.locator("#summary th").all_text_contents() == [*cases]
        assert page.title() == "Pareto fronts: cost, yield"


def type_limit(page, objective, side, value):
    field = page.locator("#objective-limits fieldset").nth(objective).get_by_label(side)
    field.focus()
    page.keyboard.type(str(value))
    page.keyboard.press("Enter")


def downloaded(page):
    with page.expect_download() as download:
        page.click("#download")
    with open(download.value.path(), encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def facts(page, table):
    rows = page.locator(f"#{table} tr").all()
    return [row.locator("th, td").all_text_contents() for row in rows]


def with_a_dam():
    """Coal is cheap, and wind is clean. A hydro plant has a fixed cost."""
    m = pyo.ConcreteModel()
    m.output = pyo.Var(["coal", "gas", "wind", "hydro"], bounds=(0, 70))
    m.dam, m.demand = pyo.Var(domain=pyo.Binary), pyo.Param(initialize=100, mutable=True)
    coal, gas, wind, hydro = m.output.values()
    m.supply = pyo.Constraint(expr=coal + gas + wind + hydro >= m.demand)
    m.river = pyo.Constraint(expr=hydro <= 30 * m.dam)
    m.cost = pyo.Objective(expr=2 * coal + 3 * gas + 7 * wind + hydro + 190 * m.dam)
    m.saved = pyo.Objective(expr=100 - 0.9 * coal - 0.4 * gas, sense=pyo.maximize)
    return m


@pytest.mark.slow
def test_a_few_limits_lead_to_one_design_its_reasons_and_a_file(browser, tmp_path):
    result = solve(model := with_a_dam(), points=12)
    explanation = result.explain(model)
    shown_too = {'=é,"x"': model.dam} | {v.name: v for v in model.output.values()}
    with opened(browser, result, tmp_path, shown_too, explanation=explanation) as page:
        type_limit(page, 0, "at most", 480.5)
        type_limit(page, 1, "at least", 40)
        kept = np.flatnonzero((result.front[:, 0] <= 480.5) & (result.front[:, 1] >= 40)).tolist()
        assert shown(page) == kept and 1 < len(kept) < len(result.points)
        limits = page.locator("#in-force button")
        assert limits.all_text_contents() == ["cost at most 480.5 ✕", "saved at least 40 ✕"]

        header, *rows = downloaded(page)
        assert header[:4] == ["Design", "cost", "saved", '\'=é,"x"']
        assert [[float(cell) for cell in row[1:3]] for row in rows] == result.front[kept].tolist()

        page.locator("#designs tbody tr").first.press("Enter")
        reasons = " ".join(text for _, text in facts(page, "reasons"))
        price = explanation.tradeoffs.iloc[kept[0], 0]
        assert f"Improving saved costs {price:.4g} per unit" in reasons and "supply" in reasons
        cost, saved = result.front[kept[0] + 1] - result.front[kept[0]]
        step = dict(facts(page, "values"))[f"To design {kept[0] + 1}"]
        assert step == f"cost {cost:+.4g}; saved {saved:+.4g}"

        page.click("#keep")
        page.locator("#designs tbody tr").nth(1).click()
        values = result.to_dataframe(shown_too).loc[kept[:2]]
        differing = [name for name, (a, b) in values.items() if abs(a - b) > 1e-6]
        titles = [row[0].removesuffix(" (higher is better)") for row in facts(page, "values")]
        assert [title for title in titles[1:] if title != "Configuration"] == differing
        assert facts(page, "values")[1][-1] == f"{cost:+.4g}"
        assert page.text_content("#why-title") == f"Why design {kept[1]} is here"

        page.click("#mix-view summary")
        page.wait_for_selector("#mix .bars")
        heights = page.evaluate("document.getElementById('mix').data.map((trace) => trace.y)")
        assert np.sum(heights, axis=0) == pytest.approx([100] * len(kept))

        limits.first.press("Enter")
        assert shown(page) == np.flatnonzero(result.front[:, 1] >= 40).tolist()
        for part in ("#parallel", "#designs thead", "#front", "#objective-limits"):
            assert "saved (higher is better)" in page.text_content(part)


@pytest.mark.slow
def test_limits_that_no_design_meets_lead_to_the_nearest_and_all_works_by_keyboard(
    without_webgl, tmp_path
):
    result = solve(model := with_a_dam(), points=12)
    with opened(without_webgl, result, tmp_path, explanation=result.explain(model)) as page:
        page.focus("#designs th:last-child button")
        for key in ("Tab", *["ArrowDown"] * len(result.points), "Enter"):
            page.keyboard.press(key)
        assert page.text_content("#design-title") == f"Design {len(result.points) - 1}"
        reasons = page.text_content("#reasons")
        assert "No design here is better in saved" in reasons
        assert "output[coal] is at its minimum" in reasons
        page.keyboard.press("Tab")
        assert page.evaluate("document.activeElement.id") == "keep"

        type_limit(page, 0, "at most", "300,5")
        assert len(shown(page)) == len(result.points)
        assert page.locator("#objective-limits input:invalid").count() == 1
        page.click("#reset")

        cost, saved = result.front[3].tolist()
        type_limit(page, 0, "at most", cost)
        type_limit(page, 1, "at least", saved + 0.25)
        assert not shown(page) and page.is_disabled("#download") and page.is_visible("#outside")
        nearest = page.locator("#nearest li").first
        assert nearest.text_content() == "Design 3 misses saved by 0.25."
        nearest.get_by_role("button").click()
        assert page.text_content("#design-title") == "Design 3"


@pytest.mark.slow
def test_a_place_on_a_line_is_a_design(without_webgl, tmp_path):
    result = solve(model := with_a_dam())
    start = result.faces[0][0]
    shown_too = {"coal": model.output["coal"], "square": model.output["coal"] ** 2}
    with opened(without_webgl, result, tmp_path, shown_too) as page:
        assert "Every place on a line is a design" in page.text_content("#lines")
        page.locator("#designs tbody tr").nth(start).click()
        page.fill("#share", "50")
        values, middle = dict(facts(page, "values")), result.to_dataframe(shown_too)[start:][:2]
        for title in ("cost", "coal"):
            assert float(values[title]) == pytest.approx(middle[title].mean(), rel=1e-3)
        assert values["square"] == "\N{EN DASH}"
        page.evaluate("scrollTo(0, 0)")
        assert "of the way from design" in hover(page, -1)[0]


def test_an_explanation_of_another_result_is_refused(tmp_path):
    result = solve(model := with_a_dam(), points=3)
    for wrong in (solve(model, points=6).explain(model), "why"):
        with pytest.raises(ValueError, match="explanation"):
            result.to_html(tmp_path / "front.html", explanation=wrong)


@pytest.mark.slow
def test_cases_stay_apart_keep_their_gaps_and_can_be_hidden(browser, tmp_path):
    names = [f"{'a long name of a study, ' * 3}{year}{', and its long end' * 3}" for year in (1, 2)]
    results = [solve(problems.sch2(), points=count) for count in (9, 14)]
    with opened(browser, compare(dict(zip(names, results, strict=True))), tmp_path) as page:
        assert len(set(page.locator("#front .legendtext").all_text_contents()) - {"Gap"}) == 2
        assert len(set(page.locator("#designs td:nth-child(2)").all_text_contents())) == 2
        assert page.locator("#front .shapelayer path").count() == 2
        page.locator("#front .legendtoggle").first.click()
        count = len(results[1].points)
        page.wait_for_function(
            f"() => document.getElementById('parallel').data[0].line.color.length == {count}"
        )
        assert [row[1] for row in downloaded(page)[1:]] == [names[1]] * count
        assert len(shown(page)) == count
        page.wait_for_function("() => document.getElementById('front').layout.shapes.length == 1")
        page.locator("#front .legendtoggle").first.click()
        page.wait_for_selector("#in-force button", state="detached")


@pytest.mark.slow
def test_an_integer_front_lists_every_choice(without_webgl, tmp_path):
    result = solve(knapsack(0, items=20)[0])
    with opened(without_webgl, result, tmp_path) as page:
        assert page.text_content("#designs th:last-child") == "Configuration"
        labels = page.locator("#designs td:last-child").all_text_contents()
        assert labels == [record.label for record in result.configurations]


@pytest.mark.slow
def test_a_dark_phone_shows_the_whole_page(browser, tmp_path):
    result = solve(surfaces.sphere(3, is_convex=True), tolerance=0.35)
    result.objective_labels = tuple(f"the objective of number {i}, in tonnes" for i in range(3))
    with opened(browser, result, tmp_path, is_phone=True) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(22, 24, 28)"
        assert page.evaluate("document.getElementById('front').layout.paper_bgcolor") == "#16181c"
        starts = [t.bounding_box()["x"] for t in page.locator("#parallel .axis-title").all()]
        assert np.diff(starts).min() > 40  # they are tilted
