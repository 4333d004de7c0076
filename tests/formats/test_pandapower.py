"""pandapower networks have pandapower's own admittances and costs."""

import numpy as np
import pytest
from admittances import admittance_matrix

import acprice

pandapower = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore")


def assert_same_admittances(case, net):
    pandapower.runpp(net, calculate_voltage_angles=True, numba=False)
    rows = net._pd2ppc_lookups["bus"][[int(name) for name in case.bus_names]]
    theirs = net._ppc["internal"]["Ybus"].toarray()[np.ix_(rows, rows)]
    assert admittance_matrix(case.network) == pytest.approx(theirs, rel=1e-9)


@pytest.mark.parametrize(
    "name",
    ["case9", "case14", "case30"],  # in the last, limits on current bind
)
def test_the_cost_is_pandapowers(name):
    net = getattr(networks, name)()
    cost = acprice.solve(net, rules=[]).schedule.cost
    pandapower.runopp(net, numba=False)
    assert cost == pytest.approx(net.res_cost, rel=1e-5)


def test_iron_losses_taps_and_switches():
    net = pandapower.create_empty_network()
    high, low, joined, far = (
        pandapower.create_bus(net, kv, index=i) for i, kv in ((7, 110), (3, 20), (9, 20), (5, 20))
    )
    pandapower.create_poly_cost(net, pandapower.create_ext_grid(net, high), "ext_grid", 10)
    pandapower.create_transformer(net, high, low, "25 MVA 110/20 kV", tap_pos=2)
    pandapower.create_switch(net, low, joined, "b")
    pandapower.create_line(net, joined, far, 2, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pandapower.create_line(net, low, far, 1, "NA2XS2Y 1x240 RM/25 12/20 kV", in_service=False)
    pandapower.create_load(net, far, 2, 1)
    pandapower.create_load(net, joined, 1, 0)
    result = acprice.solve(net, rules=["lmp"])
    pandapower.runpp(net, numba=False)
    ours = result.buses().set_index("bus").loc[net.bus.index.astype(str)]
    assert ours.vm_pu.to_numpy() == pytest.approx(net.res_bus.vm_pu, abs=1e-7)
    assert ours.va_deg.to_numpy() == pytest.approx(net.res_bus.va_degree, abs=1e-5)
    assert ours.load_mw.tolist() == [0, 0, 1, 2]


def test_a_saved_network_with_tables(public_data, read):
    text = (public_data("other-tools") / "pandapower" / "rts-gmlc.json").read_text()
    net = pandapower.from_json_string(text, convert=True)
    units = f"name,bus,pmax,cost_per_mwh\ng,{net.bus.index[0]},9000,10"
    native = 'format = 1\nnetwork.file = "grid.json"\nunits.csv = "units.csv"'
    assert_same_admittances(read({"grid.json": text, "units.csv": units, "c.toml": native}, "c.toml"), net)


def test_costs_are_never_made_up():
    net = networks.case9()
    net.poly_cost = net.poly_cost.iloc[:0]
    with pytest.raises(acprice.InputError, match="nothing to price"):
        acprice.read_case(net)
