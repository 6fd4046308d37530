import numpy as np
from pymoo.core.individual import Individual

from pymoo_r2hca._pymoo.individuals import population, read, write


class Doubling(Individual):
    @property
    def F(self):
        return 2 * self._F

    @F.setter
    def F(self, value):
        self._F = value + 1


def test_plain_individuals_hold_what_was_written():
    pop = population([Individual(), Individual()])
    write(pop, "F", np.eye(2))
    assert pop.get("F").tolist() == np.array(read(pop, "F")).tolist() == [[1, 0], [0, 1]]


def test_a_subclass_keeps_its_properties():
    pop = population([Individual(), Doubling()])
    write(pop, "F", np.eye(2))
    assert np.array(read(pop, "F")).tolist() == [[1, 0], [2, 4]]
