"""Energy-system models, solved by name and compared with HiGHS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sqic_py.compat.linopy import register

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
HOURS = 12


def dispatch():
    """Three buses on a ring with a weak line, each with a load and a plant, and wind and storage at the first."""
    rng, network = np.random.default_rng(0), pypsa.Network()
    network.set_snapshots(range(HOURS))
    network.add("Carrier", "AC")
    buses = ["north", "east", "west"]
    network.add("Bus", buses)
    network.add("Line", ["a", "b", "c"], bus0=buses, bus1=[*buses[1:], buses[0]], x=0.1, r=0.01, s_nom=[30, 90, 90])
    for bus, cost in zip(buses, (20, 45, 70), strict=True):
        network.add("Load", bus, bus=bus, p_set=rng.uniform(30, 110, HOURS))
        network.add("Generator", bus, bus=bus, p_nom=130, marginal_cost=cost + rng.random(HOURS))
    network.add("Generator", "wind", bus="north", p_nom=80, p_max_pu=rng.random(HOURS))
    network.add("StorageUnit", "dam", bus="north", p_nom=20, max_hours=4, efficiency_store=0.9)
    return network


def quadratic_dispatch():
    network = dispatch()
    network.generators["marginal_cost_quadratic"] = 0.05
    return network


def capacity_expansion():
    network = dispatch()
    network.generators[["p_nom_extendable", "capital_cost"]] = True, 90.0
    network.lines[["s_nom_extendable", "capital_cost"]] = True, 15.0
    return network


@pytest.mark.parametrize("make", [dispatch, quadratic_dispatch, capacity_expansion])
def test_the_cost_and_the_prices_are_those_of_highs(make):
    register()
    ours, theirs = make(), make()
    assert ours.optimize(solver_name="sqic") == theirs.optimize(solver_name="highs") == ("ok", "optimal")
    assert ours.model.solver_name == "sqic"
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    assert_allclose(ours.buses_t.marginal_price, theirs.buses_t.marginal_price, rtol=1e-4)


def unit_commitment():
    network = dispatch()
    settings = {"committable": True, "p_min_pu": 0.4, "start_up_cost": 300.0, "stand_by_cost": 80.0, "min_up_time": 3}
    for name, value in settings.items():
        network.generators.loc[["north", "east", "west"], name] = value
    return network


def test_a_unit_commitment_costs_what_highs_finds():
    register()
    ours, theirs = unit_commitment(), unit_commitment()
    for network, solver in ((ours, "sqic"), (theirs, "highs")):
        assert network.optimize(solver_name=solver, solver_options={"mip_rel_gap": 1e-9}) == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-8)
    assert set(ours.generators_t.status[["north", "east", "west"]].to_numpy().ravel()) == {0, 1}
