"""What is refused when a problem is stated."""

import numpy as np
import pytest
from jobs import PUMP, pump_problem
from pymoo.core.variable import Choice, Integer, Real

from pymoo_r2hca import NamedProblem

VARS = PUMP["vars"]
WHOLE = VARS | {"a": Integer(bounds=(0, 5)), "b": Integer(bounds=(0, 5))}
NEVER = {"stages": {"size": ["small"]}, "seal": {"stages": [2], "size": ["large"]}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"function": "solver.exe"}, "function must be a function"),
        ({"allowed": True}, "allowed must be a function"),
        ({"minimize": ["cost"]}, "minimize. Did you mean 'minimise'"),
        ({"vars": {}}, "vars must be a dict"),
        ({"vars": VARS | {3: Real(bounds=(0, 1))}}, "keys of vars"),
        ({"vars": VARS | {"x": (0, 1)}}, r"vars\['x'\] must be a Real"),
        ({"vars": VARS | {"x": Real((0, 1))}}, r"vars\['x'\] needs finite bounds"),
        ({"vars": VARS | {"x": Real(bounds=(2, 1))}}, r"vars\['x'\] needs finite bounds"),
        ({"vars": VARS | {"x": Integer(bounds=(0.2, 0.8))}}, "whole numbers"),
        ({"vars": VARS | {"x": Choice(options=[])}}, r"vars\['x'\] needs options"),
        ({"minimise": [], "maximise": []}, "both empty"),
        ({"maximise": ["flow", "cost"]}, "'cost' twice"),
        ({"minimise": ["power", "speed"]}, "'speed' is both in vars and among the outputs"),
        ({"at_most": {"oil": 0.5}}, "'oil' is both in vars"),
        ({"at_most": {"flow": 1}}, "No 'flow' is both at_least 2 and at_most 1"),
        ({"at_most": {"power": -4}}, "not as a logarithm"),
        ({"at_most": {"heat": np.nan}}, r"at_most\['heat'\] must be a finite number"),
        ({"at_most": {"heat": "5"}}, r"at_most\['heat'\] must be a finite number"),
        ({"at_least": ["flow"]}, "at_least must be a dict"),
        ({"log_scale": ["Power"]}, "log_scale has 'Power'.*Did you mean 'power'"),
        ({"log_scale": ["speed"]}, "LogReal"),
        ({"only_if": {"stages": "staged"}}, "only_if must be a dict of dicts"),
        ({"only_if": {"stage": {"staged": [True]}}}, "Did you mean 'stage[sd]'"),
        ({"only_if": {"stages": {"sise": ["small"]}}}, "Did you mean 'size'"),
        ({"only_if": {"stages": {"size": ["huge"]}}}, "'huge', which is not among"),
        ({"only_if": {"seal": {"stages": [7]}}}, "whole numbers from 2 to 5"),
        ({"only_if": {"stages": {"size": []}}}, "would never apply"),
        ({"only_if": {"stages": {"oil": [0]}}}, "real variable"),
        ({"only_if": {"stages": {"stages": [2]}}}, "circle"),
        ({"only_if": {"stages": {"size": "small"}, "size": {"stages": 2}}}, "circle"),
        ({"only_if": NEVER}, r"only_if\['seal'\] can never hold.*'size'"),
        ({"sums": {"oil": 1}}, "sums must be a dict such as"),
        ({"sums": {("oil", "watr"): 1}}, "Did you mean 'water'"),
        ({"sums": {("oil", "water"): 2}}, "cannot be 2.*between 0 and 1.6"),
        ({"sums": {("oil", "water"): -0.1}}, "cannot be -0.1"),
        ({"sums": {("oil", "water"): np.inf}}, "finite number"),
        ({"sums": {("oil", "oil"): 1}}, "'oil' twice"),
        ({"sums": {("oil", "water"): 1, ("oil", "speed"): 1}}, "'oil' twice"),
        ({"sums": {("oil", "size"): 2}}, "'size', which is not a Real"),
        ({"vars": WHOLE, "sums": {("a", "b"): 4.5}}, "must be whole"),
        ({"vars": WHOLE, "sums": {("a", "oil"): 4.8}}, "must be whole"),
    ],
)
def test_contradictions_are_refused(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pump_problem(**changes)


def test_short_forms_and_edge_cases_are_accepted():
    parts = {"a": Real(bounds=(0.1, 1)), "b": Real(bounds=(0.2, 1))}
    problem = NamedProblem(
        lambda x: {"cost": x["a"], "count": len(x)},
        VARS | parts,
        minimise="cost",
        maximise="count",
        at_least={"count": 10},
        at_most={"count": 10},
        only_if={"stages": {"blades": (3, 5)}, "seal": {"size": ("small", "large")}},
        sums={("a", "b"): 0.3},
    )
    design = {"speed": 1, "size": "large", "pipe": 1, "staged": True, "seal": None, "oil": 0}
    F, G = problem.evaluate(design | {"blades": (3,), "water": 0, "a": 0.1, "b": 0.2, "stages": 2})
    assert F.tolist() == [0.1, -10] and G.tolist() == [0, 0]
