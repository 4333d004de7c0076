"""Cases from and to pandas tables and networkx graphs, and changes to single values."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from case_samples import MATPOWER, case_with_every_field
from rich_case import rich_case

import acprice
from acprice import Case, InputError
from acprice.case import CostPoint
from acprice.case.fields import Frozen
from acprice.case.parts import NETWORK_PARTS, PARTS
from acprice.case.views import cells_of
from acprice.formats.tables.frames import table_of
from acprice.formats.tables.records import columns_of, records_in

UNITS = [{"name": "a", "bus": 1, "p_max_mw": 99, "cost_per_mwh": 1}]


def line(kind=nx.Graph, **keys):
    graph = kind()
    graph.add_edge(1, 2, x_pu=0.1, **keys)
    return graph


def assert_same(one, other):
    assert one.model_dump(exclude={"loads", "notes"}) == other.model_dump(exclude={"loads", "notes"})
    np.testing.assert_array_equal(one.bus_loads(), other.bus_loads())


@pytest.mark.parametrize("seed", range(25))
def test_tables_and_graphs_survive_a_round_trip(seed):
    case = Case(**case_with_every_field(seed))
    keys = case.model_dump(exclude={*PARTS, "network"})
    keys |= {part: case.table(part) for part in PARTS if part not in NETWORK_PARTS}
    networks = [None]
    if case.network:
        as_tables = case.network.model_dump() | {part: case.table(part) for part in NETWORK_PARTS}
        networks = [case.graph(), as_tables]
    for network in networks:
        assert_same(Case(**keys, network=network), case)


def test_a_larger_case_keeps_its_order_and_its_directions():
    case = acprice.read_case("synthetic-14")
    mixed = case.replace(network=case.network.model_dump() | {"branches": case.network.branches[::-1]})
    assert_same(
        mixed.replace(network=mixed.graph(), units=case.table("units"), loads=case.table("loads")), mixed
    )


def test_tables_are_read_as_their_csv_files_are(tmp_path):
    units = pd.DataFrame({"Generator": ["a", "b"], "bus": [1.0, 2.0], "p_nom": [90, 50]})
    units = units.assign(p_min_pu=[0.5, np.nan], marginal_cost=[1.234, 9], initial_on=[True, None])
    loads = pd.DataFrame({2: [40.0, 60.0]}, index=pd.date_range("2024-01-01", periods=2, freq="h"))
    units.to_csv(tmp_path / "units.csv", index=False)
    loads.to_csv(tmp_path / "loads.csv")
    (tmp_path / "grid.m").write_text(MATPOWER)
    case = Case(name=tmp_path.name, network={"file": tmp_path / "grid.m"}, units=units, loads=loads)
    assert_same(case, acprice.read_case(tmp_path))
    assert [(unit.bus, unit.p_min_mw, unit.initial is None) for unit in case.units] == [
        ("1", 45, False),
        ("2", 0, True),
    ]


TIMES = pd.date_range("2024-03-01 06:00", periods=2, freq="30min")


@pytest.mark.parametrize(
    ("loads", "hours"),
    [
        (pd.DataFrame({2: [3, 4]}), 1),
        (pd.DataFrame({"2": [4, 3]}, index=[2, 1]), 1),
        (pd.DataFrame({2: [4, 3]}, index=TIMES[::-1].rename("when")), 0.5),
        (pd.DataFrame({2: [3, 4]}, index=TIMES.to_period()), 0.5),
        (pd.DataFrame({2: [3, 4]}, index=TIMES.tz_localize("UTC")), 0.5),
        (pd.DataFrame({"bus": 2, "p_mw": [4, 3]}, index=[2, 1]), 1),
        (pd.DataFrame({"bus": 2, "p_mw": [3, 4], "q_mvar": [0, None]}, index=TIMES), 0.5),
        (pd.DataFrame({"bus": 2, "period": [1, 2], "p_mw": [3, 4]}, index=[7, 3]), 1),
        (pd.DataFrame({"bus": 2, "period": [1, 2], "p_mw": [3, 4]}).set_index(["bus", "period"]), 1),
    ],
)
def test_the_layouts_of_a_load_table(loads, hours):
    one_period = Case(network=line(), units=UNITS)
    for case in (Case(network=line(), units=UNITS, loads=loads), one_period.replace(loads=loads)):
        assert case.bus_loads()[0].tolist() == [[0, 0], [3, 4]]
        assert case.hours == (hours, hours)
        assert (case.start_time and case.start_time.hour) == (6 if hours == 0.5 else None)


def test_a_new_file_of_load_brings_its_own_times(tmp_path):
    pd.DataFrame({"p_mw": [3, 4]}, index=TIMES).to_csv(tmp_path / "loads.csv")
    case = Case(units=UNITS, start_time="2020-01-01T00:00").replace(loads={"csv": tmp_path / "loads.csv"})
    assert case.times == list(TIMES)


def test_columns_follow_from_a_model_s_fields_at_any_depth():
    class Step(Frozen):
        mvar: float | None = None
        points: tuple[CostPoint, ...] | None = None

    class Plant(Frozen):
        control: Step | None = None
        steps: tuple[Step, ...] = ()

    points = [{"mw": mw, "cost_per_h": 1} for mw in range(12)]
    plants = [
        Plant(control={}, steps=[{}, {"points": points}]),
        Plant(control={"mvar": 2, "points": []}),
        Plant(),
    ]
    table = table_of(pd.DataFrame([dict(cells_of(plant)) for plant in plants]), "plants")
    assert [Plant(**keys) for keys in records_in(table, Plant, columns_of(table, Plant, [], {}))] == plants


def test_a_table_by_bus_holds_in_every_period():
    case = Case(network=line(), units=UNITS, hours=[1, 2], start_time="2024-01-01T00:00")
    for loads in (
        pd.DataFrame({"p_mw": [5]}, index=["2"]),
        pd.DataFrame({"bus": [2, 1], "p_mw": [5, None]}, index=[4, 9]),
    ):
        changed = case.replace(loads=loads)
        assert changed.bus_loads()[0].tolist() == [[0, 0], [5, 5]]
        assert changed.times == case.times


def test_a_constant_load_without_a_bus_keeps_its_horizon():
    case = Case(periods=3, units=UNITS, loads=[{"p_mw": 1}])
    assert_same(case.replace(loads=case.table("loads")), case)


def test_numpy_and_pandas_values_serve_as_series():
    units = pd.DataFrame({"p_max_mw": [np.array([5, 6]), 7], "cost_per_mwh": 1}, index=["wind", "gas"])
    case = Case(units=units, loads=pd.Series([1.0, 2.0]))
    assert [(unit.name, unit.p_max_mw) for unit in case.units] == [("wind", (5, 6)), ("gas", 7)]
    assert case.replace(loads=[{"p_mw": np.arange(2), "q_mvar": pd.Series([8, 9])}]).loads[0].q_mvar == (8, 9)


def test_parallel_branches_get_names_and_their_own_flows():
    graph = line(nx.MultiGraph)
    graph.add_edge(2, 1, x_pu=0.2, limit_mva=np.nan)
    graph.add_edge(1, 2, key="third", x_pu=0.2, from_bus=2)
    result = acprice.solve(Case(network=graph, units=UNITS, loads=[{"bus": 2, "p_mw": 8}]), rules="lmp")
    flows = {name: edge["p_from_mw"] for name, edge in result.graph()["1"]["2"].items()}
    assert flows == pytest.approx({"1-2": 4, "1-2#2": 2, "third": -2})


def test_a_directed_graph_says_which_end_has_the_tap():
    graph = nx.DiGraph()
    graph.add_nodes_from([1, 2])
    graph.add_edge(2, 1, x_pu=0.1, tap=1.05)
    assert Case(network=graph, units=UNITS).network.branches[0].from_bus == "2"


def test_a_result_s_graph_balances_at_every_bus():
    result = acprice.solve(rich_case(), rules=["lmp", "aic"])
    graph, output = (
        result.graph("aic", 2),
        result.dispatch().query("period == 2").groupby("bus")["p_mw"].sum(),
    )
    for row, (bus, node) in enumerate(graph.nodes(data=True)):
        leaving = sum(
            e["p_from_mw" if e["from_bus"] == bus else "p_to_mw"] for *_, e in graph.edges(bus, data=True)
        )
        assert output.get(bus, 0) - node["load_mw"] == pytest.approx(leaving, abs=1e-6)
        prices = result.rules["aic"].prices
        assert (node["p_price"], node["q_price"]) == (prices.p_price[row, 1], prices.q_price[row, 1])
        assert node["vm_pu"] == result.schedule.vm_pu[row, 1]
    for arguments, message in (
        ((), "say which rule"),
        (("aic", 3), "from 1 to 2"),
        (("chp",), "was not run"),
    ):
        with pytest.raises(InputError, match=message):
            result.graph(*arguments)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"units": [{"name": "a", "pmax_mw": 1}]},
            "^unit 'a': p_max_mw is missing\n.*did you mean 'p_max_mw'",
        ),
        ({"period": 2}, "unknown key 'period'; did you mean 'periods'"),
        ({"periods": 2, "loads": [{"p_mw": [1, 2, 3]}]}, "p_mw has 3 values"),
        ({"format": 2}, "upgrade acprice"),
        (
            {"units": pd.DataFrame(UNITS).assign(p_max_mw=np.nan)},
            "units, row 0: unit 'a': p_max_mw is missing",
        ),
        ({"units": pd.DataFrame(UNITS).assign(p_max_mw=np.inf)}, "row 0, column 'p_max_mw'"),
        ({"units": pd.DataFrame(UNITS).assign(built=1990)}, "unknown column 'built'"),
        ({"units": pd.DataFrame(UNITS * 2)}, "the name is used 2 times"),
        ({"loads": pd.DataFrame({"p_mw": [1, np.nan]})}, "loads, row 1, column 'p_mw'"),
        ({"loads": pd.DataFrame({"p_mw": [1, 2]}, index=[1, 3])}, "period 1 is followed by 3"),
        ({"loads": pd.DataFrame({"bus": 1, "p_mw": [1, 2]})}, "already a row for bus '1'"),
        ({"network": line(), "loads": pd.DataFrame({3: [1]})}, "bus '3' does not exist"),
        ({"network": line(), "loads": pd.DataFrame({"p_mw": [1, 2]}, index=[1, 2])}, "name the index bus"),
        ({"network": line(tap=1.05)}, "it has tap, so it needs a direction"),
        ({"network": line(from_bus=3)}, "its from_bus is 3"),
        ({"network": line(limit_mw=5)}, "branch '1-2': unknown key 'limit_mw'; did you mean 'limit_mva'"),
        ({"network": nx.path_graph(2)}, "branch '0-1': x_pu is missing"),
    ],
)
def test_bad_input_gets_the_reader_s_message(keys, message):
    with pytest.raises(InputError, match=message) as caught:
        Case(**{"units": UNITS} | keys)
    assert isinstance(caught.value, ValueError)


def test_update_changes_what_it_names_and_nothing_else():
    case = rich_case()
    row, store = next((row, unit.name) for row, unit in enumerate(case.units) if unit.storage)
    expected = case.model_dump()
    expected["units"][row]["storage"]["capacity_mwh"] = (9, 10)
    expected["network"]["buses"][1]["v_min_pu"] = 0.95
    expected["network"]["branches"][0]["limit_mva"] = None
    changed = case.update(
        units={store: {"storage": {"capacity_mwh": np.array([9, 10])}}},
        buses={"Süd": {"v_min_pu": 0.95}},
        branches={"line": {"limit_mva": None}},
    )
    assert changed.model_dump() == expected
    assert case.model_dump() == rich_case().model_dump()
    loads = acprice.read_case("two-bus-a").update(loads={1: {"p_mw": 1}, 2: {"q_mvar": 3}}).bus_loads()
    assert np.ravel(loads).tolist() == [1, 4, 0, 3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"units": {"g1": {"p_max_mw": 1}}}, "unit 'g1' does not exist; did you mean 'G1'"),
        ({"buses": {2: {"v_min": 1}}}, "bus '2': unknown key 'v_min'; did you mean 'v_min_pu'"),
        ({"buses": {2: {"v_min_pu": 1.2}}}, "bus '2': v_max_pu 1.1 is below"),
        ({"unit": {}}, "did you mean 'units'"),
        ({"hours": 2}, "give it to replace"),
        ({"units": {"p_max_mw": 1}}, "NAME"),
    ],
)
def test_a_bad_update_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        acprice.read_case("two-bus-a").update(**changes)


def test_periods_work_on_a_case():
    day = acprice.read_case("synthetic-14")
    assert_same(
        acprice.read_case(day, start=3, periods=2), acprice.read_case("synthetic-14", start=3, periods=2)
    )
    assert acprice.solve(day, periods=2, network="dc", rules=()).case.periods == 2
    assert Case(units=UNITS, hours=0.5).replace(periods=3).replace(hours=2).hours == (2, 2, 2)


def test_a_schedule_may_be_a_table():
    result = acprice.solve(rich_case(), network="dc", rules=())
    for table in (result.dispatch(), result.dispatch()[["unit", "period", "on"]].astype({"on": bool})[::-1]):
        priced = acprice.price(result.case, table, network="dc", rules=())
        assert priced.schedule.cost == pytest.approx(result.schedule.cost)
    with pytest.raises(InputError, match="on is not given"):
        acprice.price(result.case, result.dispatch()[1:], network="dc")
