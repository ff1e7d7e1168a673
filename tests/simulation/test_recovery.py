from dataclasses import replace

import pytest

from cpsched.network import codes
from cpsched.simulation.evaluator import Evaluator


@pytest.mark.parametrize("alternatives", [1, 2], ids=["direct", "saved hydraulics"])
def test_runs_that_do_not_converge_leave_the_evaluator_sound(quick, monkeypatch, alternatives):
    scenario = replace(quick, alternatives=quick.alternatives * alternatives)
    times = (30,) * len(scenario.devices)
    with Evaluator(scenario) as evaluator:
        expected = evaluator.impact(times)
        for _ in range(20):
            with monkeypatch.context() as patch:
                patch.setattr(codes, "UNBALANCED", 0)  # EPANET's code for success
                assert not evaluator.impact(times).converged
            assert evaluator.impact(times) == expected
        monkeypatch.setattr(codes, "UNBALANCED", 0)
        assert not evaluator.impact(times).converged  # and it must close in that state
