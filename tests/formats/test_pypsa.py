"""PyPSA networks cost what PyPSA's own optimisation says."""

import numpy as np
import pandas as pd
import pytest

import acprice

pypsa = pytest.importorskip("pypsa")


def network(seed):
    rng, n = np.random.default_rng(seed), pypsa.Network()
    step = (1, 2)[seed % 2]
    n.set_snapshots(pd.date_range("2021-07-16", periods=6, freq=f"{step}h"))
    n.snapshot_weightings.loc[:, :] = step
    n.add("Bus", ["a", "b", "c"], v_nom=220)
    n.add("Bus", "d", v_nom=110)
    n.add(
        "Line",
        ["ab", "bc", "ca"],
        bus0=[*"abc"],
        bus1=[*"bca"],
        x=rng.uniform(5, 30, 3),
        s_nom=70,
        s_max_pu=0.9,
    )
    n.add("Transformer", ["cd", "ad"], bus0=[*"ca"], bus1="d", x=0.1, s_nom=[150, 40], tap_ratio=[1.05, 1])
    n.add("Link", "hvdc", bus0="a", bus1="d", p_nom=20, efficiency=0.95)
    n.add("Load", "town", bus="d", p_set=rng.uniform(40, 190, 6))
    for name, bus, up, down in (("coal", "a", 1, 0), ("gas", "b", 0, 1), ("oil", "c", 0, 0)):
        n.add("Generator", name, bus=bus, p_nom=90, p_min_pu=0.2, committable=True, up_time_before=up,
              down_time_before=down, marginal_cost=rng.uniform(10, 50), start_up_cost=rng.uniform(0, 500),
              shut_down_cost=30, stand_by_cost=rng.uniform(0, 200), min_up_time=2, min_down_time=2,
              ramp_limit_up=0.3, ramp_limit_down=0.4,
              ramp_limit_start_up=0.5, ramp_limit_shut_down=0.5)  # fmt: skip
    n.add("Generator", "wind", bus="b", p_nom=30, p_max_pu=rng.uniform(0, 1, 6))
    n.add("Generator", "shed", bus="d", p_nom=300, marginal_cost=400)
    n.add("StorageUnit", "cell", bus="d", p_nom=15, max_hours=3, efficiency_store=0.9,
          efficiency_dispatch=0.95, standing_loss=0.01,
          state_of_charge_initial=10, marginal_cost=1)  # fmt: skip
    return n


@pytest.mark.parametrize("seed", range(4))
def test_the_cost_is_pypsas(seed):
    n = network(seed)
    cost = acprice.solve(n, rules=[], gap=1e-9).schedule.cost
    n.optimize(solver_options={"mip_rel_gap": 1e-9})
    assert cost == pytest.approx(n.objective, rel=1e-6)


def test_a_note_names_the_units_whose_ramps_pypsa_reads_more_strictly():
    n = network(0)
    assert "cheaper" not in " ".join(acprice.read_case(n).notes)
    n.generators.loc["gas", "ramp_limit_start_up"] = 0.6
    assert acprice.read_case(n).notes[-1].endswith("as it starts or stops: gas.")


def test_saved_networks_read_like_the_object(tmp_path):
    n = network(0)
    n.export_to_netcdf(tmp_path / "n.nc")
    n.export_to_csv_folder(tmp_path / "csv")
    expected = acprice.read_case(n)
    assert str(expected.start_time) == "2021-07-16 00:00:00"
    assert acprice.read_case(tmp_path / "n.nc") == expected
    from_csv = acprice.solve(tmp_path / "csv", rules=[]).schedule.cost
    assert from_csv == pytest.approx(acprice.solve(expected, rules=[]).schedule.cost)


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        (
            "Generator",
            {"bus": "a", "p_nom_extendable": True},
            "p_nom_extendable, on the generators new, is not",
        ),
        ("Store", {"bus": "a"}, "stores are not"),
        ("GlobalConstraint", {"constant": 5}, "global_constraints are not"),
        ("Link", {"bus0": "a", "bus1": "b", "marginal_cost": 2}, "marginal_cost, on the links new"),
    ],
)
def test_what_would_change_the_optimum_is_refused(kind, fields, cause):
    n = network(0)
    n.add(kind, "new", **fields)
    with pytest.raises(acprice.InputError, match=cause):
        acprice.read_case(n)
