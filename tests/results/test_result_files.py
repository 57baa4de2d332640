"""Results as JSON."""

import errno
import json
import os
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from models import odd_names, parabolas, priced
from truth import solve

from pyomo_sdnbi import ParetoResult, problems

STORED = Path(__file__).parents[1] / "stored" / "result-v1.json"


def contents(result):
    """By repr, so that NaN equals NaN and 1.0 does not equal True."""
    tree = result.tree
    fields = {key: item for key, item in vars(result).items() if key != "tree"}
    details = [(p.variables, p.tangent) for p in result.points], result.subproblems
    return repr((sorted(fields.items()), details, list(tree.nodes(data=True)), list(tree.edges)))


def assert_holds_all_of(after, before):
    assert after["version"] == 4
    assert after["solver"].items() >= before["solver"].items()
    assert all(after[key] == before[key] for key in before.keys() - {"version", "solver"})


def with_logic():
    m = parabolas()
    m.flag, m.blank = pyo.BooleanVar(initialize=True), pyo.Var(initialize=float("nan"))
    return m


@pytest.mark.parametrize(
    ("build", "options"),
    [
        (problems.sch2, {}),
        (odd_names, {"max_iterations": 1}),
        (with_logic, {"max_iterations": 3}),
        (parabolas, {"subsolver_options": {"max_iter": 0}}),
    ],
)
def test_a_round_trip_loses_nothing_and_is_strict_json(build, options, tmp_path):
    result = solve(build(), **options)
    result.to_json(tmp_path / "a.json")
    json.loads((tmp_path / "a.json").read_text("ascii"), parse_constant=pytest.fail)
    assert contents(ParetoResult.from_json(str(tmp_path / "a.json"))) == contents(result)


def test_version_1_opens_whole_and_loads_into_a_new_model(tmp_path):
    result, model = ParetoResult.from_json(STORED), priced()
    assert pyo.check_optimal_termination(result)
    assert result.front[[0, -1]] == pytest.approx(np.array([(0, 7), (6, 10)]), abs=1e-3)
    assert [*result.gaps[0].left, *result.gaps[0].right] == pytest.approx([2, 8, 4, 9], abs=2e-3)
    result.load_into(model, -1)
    assert (model.x.value, model.far.value) == pytest.approx((3, 1), abs=1e-3)
    result.to_json(tmp_path / "again.json")
    before, after = (json.loads(path.read_text()) for path in (STORED, tmp_path / "again.json"))
    assert_holds_all_of(after, before)


def test_version_3_opens_whole(tmp_path):
    result = ParetoResult.from_json(path := STORED.with_name("result-v3.json"))
    assert [point.is_optimal for point in result.points] == [True] + [False] * 4
    assert result.front.sum(axis=1) == pytest.approx([300] * 5)
    assert "coarse" in {record.kind for record in result.history}
    result.to_json(tmp_path / "again.json")
    before, after = (json.loads(path.read_text()) for path in (path, tmp_path / "again.json"))
    assert_holds_all_of(after, before)


def test_loading_into_another_model_names_what_is_missing_and_changes_nothing():
    model = parabolas()
    with pytest.raises(ValueError, match="lacks 3 of the point's 4 variables: 'y', 'far'"):
        ParetoResult.from_json(STORED).load_into(model, 0)
    assert model.x.value == 0.4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_file_saved_again_by_an_editor_loads_the_same(encoding, tmp_path):
    result = solve(odd_names(), max_iterations=3)
    result.to_json(path := tmp_path / "a.json")
    text = json.dumps(json.loads(path.read_text()), indent=2, ensure_ascii=False)
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert contents(ParetoResult.from_json(path)) == contents(result)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda _: "", "empty"),
        (lambda _: "a,b\n1,2", "not JSON"),
        (lambda _: '{"Solver": []}', "not a pyomo-sdnbi result"),
        (lambda _: "[1, 2]", "not a pyomo-sdnbi result"),
        (lambda _: STORED.with_name("checkpoint-v1.jsonl").read_text(), "is a .* checkpoint"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "version 99.*Upgrade"),
        (lambda _: "[" * 200_000, "nested too deeply"),
        (lambda text: text.replace('"gaps": [', '"gaps": [7,'), r"damaged.*gaps\[0\]"),
        (lambda text: text.replace('"values":[', '"values":[1,'), "5 values for 4 variables"),
        (lambda text: text.replace('"parent":0', '"parent":50'), "no valid parent"),
        (lambda text: text.replace('"optimal"', '"fine"'), "Invalid enum value 'fine'"),
        (lambda text: text + text, "more text"),
    ],
)
def test_a_bad_file_gets_an_error_that_names_the_cause(damage, message, tmp_path):
    (path := tmp_path / "bad.json").write_text(damage(STORED.read_text()))
    with pytest.raises(ValueError, match=rf"bad\.json.*{message}"):
        ParetoResult.from_json(path)


@pytest.mark.parametrize("method", ["to_json", "to_csv"])
def test_a_failed_write_keeps_the_earlier_file(method, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write = getattr(ParetoResult.from_json(STORED), method)
    with pytest.raises(FileNotFoundError, match=r"nowhere.+front'"):
        write(tmp_path / "nowhere" / "front")
    (path := tmp_path / "front").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]
