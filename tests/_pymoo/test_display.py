"""The table and the progress bar."""

from support import Altered, assert_same, run


def test_verbose_never_asks_for_the_true_front(mode, capsys):
    problem, asked = Altered(lambda X, out: out.update(G=X[:, 0] - 0.5), n_ieq_constr=1), []
    problem._calc_pareto_front = lambda *args, **kwargs: asked.append(True)
    res = run(mode(10), problem, verbose=True)
    _, header, _, *lines = capsys.readouterr().out.splitlines()
    last = dict(zip(header.split()[::2], lines[-1].split()[::2], strict=True))
    assert not asked
    assert len(lines) == 6
    assert (int(last["n_eval"]), int(last["n_nds"]), float(last["cv_min"])) == (60, len(res.F), 0)
    assert 0 < float(lines[1].split()[-1]) < 1


def test_progress_bar(mode):
    assert_same(run(mode(10), progress=True), run(mode(10)))
