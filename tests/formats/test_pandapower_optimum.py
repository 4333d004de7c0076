"""pandapower networks give pandapower's optimum, and each of its tables and columns is accounted for."""

import copy
import json

import numpy as np
import pandas as pd
import pytest
from pandapower_nets import RANGE, add_gen, add_line, pp, random_net, triangle
from pytest import approx

import acprice
from acprice import InputError
from acprice.formats.pandapower_net.tables import READ, WITHOUT_EFFECT

pytestmark = pytest.mark.filterwarnings("ignore")


def cost(source, network="dc"):
    return acprice.solve(source, network=network, rules=[], bound=False).schedule.cost


def island_without_slack(net):
    bus = pp.create_bus(net, 110)
    pp.create_switch(net, 1, bus, "b", closed=False)
    pp.create_load(net, bus, 5)
    add_gen(net, bus, 70)


def line_open_at_both_ends(net):
    pp.create_switches(net, [0, 1], [0, 0], "l", closed=False)


def load_behind_open_switch(net):
    bus = pp.create_bus(net, 110)
    pp.create_switch(net, 1, add_line(net, 1, bus), "l", closed=False)
    pp.create_load(net, bus, 5)


def some_lines_unlimited(net):
    net.line["max_i_ka"], net.line["max_loading_percent"] = [0.15, 1, 1], [100, np.nan, 100]


def flexible_load(net):
    return pp.create_load(net, 1, 10, controllable=True, min_p_mw=0, max_p_mw=30, min_q_mvar=0, max_q_mvar=0)


def quadratic_load_cost(net):  # it takes 15 MW, where its value has fallen to 10
    pp.create_poly_cost(net, flexible_load(net), "load", -25, cp2_eur_per_mw2=0.5)


def stepped_load_cost(net):  # it takes the first 10 MW
    pp.create_pwl_cost(net, flexible_load(net), "load", [[0, 10, -25], [10, 30, -5]])


def cheap_gen_out_of_service(net):
    add_gen(net, 1, 1, in_service=False)
    add_gen(net, 1, 45)
    net.poly_cost = net.poly_cost[::-1]


@pytest.mark.parametrize(
    ("change", "network", "expected"),
    [
        (island_without_slack, "dc", 600),
        (line_open_at_both_ends, "ac", 603.06),
        (load_behind_open_switch, "dc", 600),
        (some_lines_unlimited, "dc", 1627.90),
        (quadratic_load_cost, "dc", 487.50),
        (stepped_load_cost, "dc", 450),
        (cheap_gen_out_of_service, "dc", 600),
    ],
)
def test_the_cost_is_right(change, network, expected):
    change(net := triangle())
    assert cost(net, network) == approx(expected, abs=0.01)


def test_what_no_slack_reaches_is_noted():
    load_behind_open_switch(net := triangle())
    assert any("no ext_grid" in note and note.endswith(": 3.") for note in acprice.read_case(net).notes)


def test_a_standard_transformer_shifts_by_150_degrees():
    net = pp.create_empty_network()
    high, low = pp.create_buses(net, 2, [110, 20], min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_transformer(net, high, low, "40 MVA 110/20 kV")
    pp.create_load(net, low, 25, 5)
    pp.create_poly_cost(net, pp.create_ext_grid(net, high), "ext_grid", 50)
    assert (cost(net, "ac"), cost(net)) == approx((1253.80, 1250), abs=0.01)


def test_a_network_for_power_flows_serves_a_case_with_its_own_units(read):
    net = triangle()
    net.gen = net.gen.drop(columns=["min_p_mw", "max_p_mw", *RANGE])
    with pytest.raises(InputError, match=r"lack the limits gen\.min_p_mw, gen\.max_p_mw"):
        cost(net)
    case = 'format = 1\nnetwork.file = "net.json"\nunits = [{name="a", bus=0, p_max_mw=200, cost_per_mwh=10}]'
    assert cost(read({"net.json": pp.to_json(net), "case.toml": case}, "case.toml")) == approx(600)


def test_json_without_its_wrapper_is_read(read):
    assert cost(read({"net.json": json.dumps(json.loads(pp.to_json(triangle()))["_object"])})) == approx(600)


def test_a_fault_is_put_to_pandapowers_element():
    net = triangle()
    add_line(net, 0, 1, index=17)
    net.line.loc[17, "length_km"] = np.nan
    with pytest.raises(InputError, match="line 17: a value that its impedance"):
        cost(net)


@pytest.mark.parametrize("seed", range(1, 5))  # with 0, pandapower's AC solver does not converge
def test_a_random_network_has_pandapowers_optimum(seed):
    net = random_net(seed)
    on_dc, on_ac = cost(net), cost(net, "ac")
    pp.rundcopp(net)
    assert on_dc == approx(net.res_cost, rel=1e-6)
    net.trafo["shift_degree"] -= 150  # both lead to one bus, and its AC solver cannot start so far away
    pp.runopp(net, init="pf", numba=False)
    assert on_ac == approx(net.res_cost, rel=1e-5)


def test_every_table_is_read_refused_or_without_effect():
    net = triangle()
    tables = {k for k, v in net.items() if isinstance(v, pd.DataFrame) and not k.startswith(("res_", "_"))}
    assert set(READ) <= tables

    def fill(kinds):
        for kind in kinds:
            net[kind] = pd.DataFrame([dict.fromkeys(net[kind].columns, 1)], index=[5])

    fill(tables & set(WITHOUT_EFFECT) - {"bus_dc"})
    pp.rundcopp(net)
    fill(["bus_dc"])  # only a converter could join it to the rest
    assert (net.res_cost, cost(net)) == approx((600, 600))
    fill(others := tables - {*READ, *WITHOUT_EFFECT})
    with pytest.raises(InputError) as refused:
        cost(net)
    for kind in others:
        assert f"{kind} 5: pandapower's {kind} elements are not supported" in str(refused.value)
        net[kind]["in_service"] = False
    assert cost(net) == approx(600)


def test_a_shipped_network_whose_stand_in_ratings_bind_says_so():
    net = pytest.importorskip("pandapower.networks").case89pegase()
    assert any("held to 99.999 MVA" in note for note in acprice.read_case(net).notes)
    net.trafo.loc[np.isclose(net.trafo.sn_mva, 99.999), "max_loading_percent"] = np.nan
    ours = cost(net)
    pp.rundcopp(net)
    assert ours == approx(net.res_cost, rel=1e-6)


def their_problem(net):
    """The matrices that pandapower's AC optimal power flow solves, but for its start and its labels."""
    from pandapower.auxiliary import _init_runopp_options
    from pandapower.pd2ppc import _pd2ppc

    _init_runopp_options(net := copy.deepcopy(net), True, True, 2, 0, "flat", False, "hv")
    ppc = _pd2ppc(net)[1]
    parts = ppc["bus"][:, [2, 3, 4, 5, 11, 12]], ppc["gen"][:, [0, 3, 4, 8, 9]], ppc["branch"], ppc["gencost"]
    return np.nan_to_num(np.concatenate([part.real.ravel() for part in parts])).round(9).tolist()


def our_problem(net):
    try:
        return acprice.read_case(net).model_dump(exclude={"notes"})
    except InputError as error:
        return str(error)


def nudged(net, kind, columns):
    net = copy.deepcopy(net)
    for column in columns:
        values = net[kind][column]
        is_count = values.dtype.kind in "iu"
        net[kind][column] = (
            ~values if values.dtype == bool else values + 1 if is_count else values.fillna(0) * 1.01 + 0.01
        )
    return net


# By table: the columns that pandapower's optimal power flow does not use, or not in this network.
UNUSED = {
    "ext_grid": "va_degree slack_weight",
    "gen": "sn_mva scaling slack slack_weight reactive_capability_curve",
    "sgen": "sn_mva current_source reactive_capability_curve",
    "load": "sn_mva const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent",
    "storage": "sn_mva soc_percent min_e_mwh max_e_mwh",
    "motor": "cos_phi_n efficiency_n_percent lrc_pu vn_kv rx",
    "trafo": "tap_min tap_max oltc",
    "trafo3w": "tap_min tap_max",
    "switch": "in_ka",
    "shunt": "max_step",
    "xward": "vm_pu slack_weight",
    "poly_cost": "redispatch_up_eur_per_mw redispatch_down_eur_per_mw",
}
# These say what an element is joined to. Words and lists, such as tap_side, are left to the random networks.
REFERENCES = ("bus", "element", "id_", "geo")


def test_the_unused_columns_leave_pandapowers_problem_alone():
    net = other = random_net(0)
    for kind, columns in UNUSED.items():
        other = nudged(other, kind, columns.split())
    assert their_problem(other) == their_problem(net)


def test_every_other_column_changes_our_problem():
    net = random_net(0)
    ours = our_problem(net)
    for kind in READ:
        for column, dtype in net[kind].drop(columns=UNUSED.get(kind, "").split()).dtypes.items():
            if dtype.kind in "fiub" and not any(word in column for word in REFERENCES):
                assert our_problem(nudged(net, kind, [column])) != ours, (kind, column)
