"""The plot of a log's progress, and the measures behind it and the verbose table."""

import numpy as np
import pandas as pd
import pytest
from jobs import pump_problem, run_on_a_thread
from matplotlib import pyplot
from pymoo.core.variable import Real
from support import dtlz2, hypervolume, limit, run, sphere

from pymoo_r2hca import R2HCAEMOA, NamedProblem, read_log
from pymoo_r2hca._indicators.progress import RecentGain, running_volumes
from pymoo_r2hca._indicators.tails import front_ends
from pymoo_r2hca.decide import plot_progress


def curves(log, **options):
    figure = plot_progress(log, **options)
    pyplot.close(figure)
    return {it.get_title(): [line.get_xydata() for line in it.lines] for it in figure.axes}


def table(F, feasible=True):
    return pd.DataFrame(F, columns=["f1", "f2"], dtype=float).assign(feasible=feasible)


def test_running_volumes_are_those_of_each_first_part():
    F = sphere(700, 4) * np.linspace(1.4, 1, 700)[:, None]
    volumes = running_volumes(F, np.zeros(4), np.ones(4))
    exact = [hypervolume(F[:n]) for n in (100, 500, 501, 700)]
    assert volumes[[99, 499, 500, 699]] == pytest.approx(exact, rel=0.03)
    assert (np.diff(volumes) >= 0).all()


def test_stragglers_and_penalties_do_not_set_a_fronts_ends():
    F = np.vstack([sphere(100, 3), np.eye(3), [[-1e-9, -1e-9, 15], [0.3, 1e9, -1e-8]]])
    assert front_ends(F)[1] == pytest.approx([1, 1, 1], abs=0.11)


def test_only_feasible_designs_count_but_every_evaluation_takes_its_place():
    F = [[np.nan] * 2, [2, 2], [-9, -9], [0, 1], [1, 0], [3, 3]]
    found = curves(table(F, [False, True, False, True, True, True]).set_axis(list("abcabc")))
    [volume], [first], [second] = found.values()
    assert first.tolist() == [[2, 2], [4, 0], [5, 0], [6, 0], [6, 0]]
    assert second[:, 1].tolist() == [2, 1, 0, 0, 0]
    assert volume[:, 1] == pytest.approx([0, 0, 100 * 11 / 21, 100, 100, 100], abs=1)


def test_under_goals_only_the_volume_within_them_counts():
    log = table([[0, 1], [1, 0], [0.55, 0.55], [0.5, 0.5]])
    [volume], first, _ = curves(log, goals=[0.6, 0.6]).values()
    assert volume[1:5, 1] == pytest.approx([0, 0, 25, 100], abs=1)
    assert first[1][:, 1].tolist() == [0.6, 0.6]


def test_a_running_log_is_plotted_in_its_own_names_and_signs(tmp_path):
    log, seen = tmp_path / "run.db", []
    algorithm = R2HCAEMOA(15, goals={"cost": 50})
    run_on_a_thread(
        pump_problem(), algorithm, 30, log=log, callback=lambda _: seen.append(curves(log))
    )
    assert list(seen[0])[1:] == ["min power", "min cost", "max flow"]
    assert [it["max flow"][0][-1, 0] for it in seen] == [15, 30]
    assert seen[-1]["max flow"][0][-1, 1] == read_log(log).query("feasible").flow.max()
    assert seen[-1]["min cost"][1][0, 1] == 50


def test_a_log_with_nothing_feasible_yet_says_so(tmp_path):
    (tmp_path / "new.db").touch()
    for log, count in ((tmp_path / "new.db", 0), (table([[1, 2]] * 3, False), 3)):
        pyplot.close(figure := plot_progress(log))
        assert figure.axes[0].texts[0].get_text() == f"No feasible design in {count} evaluations"
    with pytest.raises(TypeError, match="log must be"):
        plot_progress([[1, 2]])


def test_gain_is_the_share_of_the_hypervolume_that_came_in_the_latter_half():
    front, gain = np.vstack([sphere(40, 3), np.eye(3)]), RecentGain()
    radii = np.maximum(np.linspace(1.3, 0.4, 300), 1)  # It creeps, and stops a third of the way.
    found = [gain.of(front * radius, n + 1) for n, radius in enumerate(radii)]
    assert found[0] is None and found[-1] == 0
    expected = 1 - hypervolume(front * radii[49]) / hypervolume(front)
    assert expected > 0.3 and found[99] == pytest.approx(expected, abs=0.03)
    assert len(gain._fronts) < 20


def test_under_goals_gain_is_that_within_them():
    gain, goals = RecentGain(), np.array([0.6, 0.6])
    gain.of(np.array([[0, 1], [1, 0], [0.55, 0.55]]), 10, goals)
    assert gain.of(np.array([[0, 1], [1, 0], [0.5, 0.5]]), 20, goals) == pytest.approx(0.75)


def test_the_first_feasible_front_is_all_gain():
    gain = RecentGain()
    assert [gain.of(np.zeros((0, 2)), 10), gain.of(np.eye(2), 20)] == [None, 1]


def test_the_verbose_table_shows_it(capsys):
    run(R2HCAEMOA(20), dtlz2(3), limit(2000), verbose=True)
    gains = [line.split("|")[-1].strip() for line in capsys.readouterr().out.splitlines()[3:]]
    assert gains[0] == "-" and float(gains[7]) > 0.05 > float(gains[-1]) >= 0


def test_a_table_of_experiments_is_judged_by_its_problem_and_rows_under_way_do_not_count():
    lab = NamedProblem(
        None, {"x": Real(bounds=(0, 9))}, minimise=["cost"], maximise=["grip"], at_most={"haze": 1}
    )
    rows = [
        [1, 5, 1, 0], [2, None, None, None], [3, 1, 9, 2], [None] * 4, [4, "failed", None, None],
        [5, 4, 3, 0], [6, None, None, None],
    ]  # fmt: skip
    book = pd.DataFrame(rows, list("gfedcba"), ["x", "cost", "grip", "haze"])
    found = curves(book, problem=lab)
    assert found["min cost"][0].tolist() == [[1, 5], [4, 4], [4, 4]]
    assert found["max grip"][0][:, 1].tolist() == [1, 3, 3]
    with pytest.raises(TypeError, match="give problem too"):
        plot_progress(book)
    with pytest.raises(TypeError, match="problem must be a NamedProblem"):
        plot_progress(book, problem=dtlz2(3))
