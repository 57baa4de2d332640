import os
import signal
import time

import pyomo.environ as pyo
import pytest
from truth import assert_on_front, optimal, true_front

from pyomo_sdnbi import problems
from pyomo_sdnbi.subsolvers.interfaces import _pyomo_interfaces as _interfaces
from pyomo_sdnbi.subsolvers.isolation import _containment

pytestmark = pytest.mark.skipif(not _containment.CAN_FORK, reason="needs fork")


def test_a_solve_that_ignores_its_time_limit_is_ended(monkeypatch):
    monkeypatch.setattr(_containment, "_GRACE", 0.1)
    with pytest.raises(_containment.Lost, match="past its time limit"):
        _containment.contained(lambda: time.sleep(600), 0.1)


def test_a_solve_cannot_take_all_of_the_memory():
    everything = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with pytest.raises(_containment.Lost, match="out of memory"):
        _containment.contained(lambda: len(bytes(everything // 2)), None)


def test_a_crash_in_scip_leaves_a_stretch_unresolved_and_loses_no_point(monkeypatch):
    seen, call, parent = [], _interfaces.call, os.getpid()

    def crash_from_the_fourth_iteration(*arguments):
        if len(seen) >= 3 and os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return call(*arguments)

    monkeypatch.setattr(_interfaces, "call", crash_from_the_fourth_iteration)
    solver = pyo.SolverFactory("sdnbi")
    result = solver.solve(problems.mop1(), certify=True, tolerance=0.1, callback=seen.append)
    assert result.solver.termination_condition == pyo.TerminationCondition.solverFailure
    assert len(optimal(result)) == 3
    assert_on_front(result, true_front("mop1"))
    assert ["crashed" in stretch.reason for stretch in result.unresolved] == [True, True]
    assert not result.gaps
