import copy
import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from case_samples import FORMATS, MATPOWER, NATIVE, case_with_every_field, edited

from acprice.case import Case
from acprice.errors import InputError
from acprice.formats import bundled_cases, case_from_dict, case_to_dict, read_case, text, write_case

UNIT = '[[units]]\nname = "a"\nbus = "x"\np_max_mw = 9\n'
NETWORK = """\
format = 1
base_mva = 10
buses = [{ name = "x" }, { name = "y" }]
branches = [{ name = "b", from_bus = "x", to_bus = "y", x_pu = 1 }]
"""


def assert_kept(case, folder):
    for suffix in (".toml", ".json"):
        write_case(case, folder / f"copy{suffix}")
        assert read_case(folder / f"copy{suffix}").model_dump() == case.model_dump()


@pytest.mark.parametrize("seed", range(40))
def test_writing_then_reading_keeps_a_random_case(seed, tmp_path):
    assert_kept(Case(**case_with_every_field(seed)), tmp_path)


@pytest.mark.parametrize("name", FORMATS)
def test_converting_keeps_a_case_of_each_format(name, read, tmp_path):
    assert_kept(read(*FORMATS[name]), tmp_path)


@pytest.mark.parametrize("name", bundled_cases())
def test_converting_keeps_each_bundled_case(name, tmp_path):
    assert_kept(read_case(name), tmp_path)


def test_the_plain_form_omits_defaults_and_is_not_altered_by_reading():
    data = {"format": 1, "units": [{"name": "a", "p_max_mw": 9.0}]}
    before = copy.deepcopy(data)
    assert case_to_dict(case_from_dict(data, "here")) == data == before


def test_periods_repeat_one_length(read):
    assert read({"c.toml": f"format = 1\nperiods = 3\nhours = 0.25\n{UNIT}"}).hours == (0.25,) * 3


def test_series_come_from_a_table_in_the_order_of_its_periods(read):
    fields = 'p_min_mw = {csv = "d\\\\s.csv", column = "low", scale = 2}\n'
    fields += 'must_run = {csv = "d/s.csv", column = "held"}'
    files = {
        "c.toml": f"format = 1\nperiods = 2\n{UNIT}{fields}",
        "d/s.csv": "Period,Low,Held\n2,1.5,no\n1,3,TRUE",
    }
    (unit,) = read(files, "c.toml").units
    assert (unit.p_min_mw, unit.must_run) == ((6, 3), (True, False))


def test_keys_of_the_case_add_to_its_network_file(read):
    case = f'format = 1\n[network]\nfile = "../n.toml"\noutages = ["b"]\nbuses = [{{name = "z"}}]\n{UNIT}'
    network = read({"cases/c.toml": case, "n.toml": NETWORK}, "cases/c.toml").network
    assert (network.base_mva, network.outages, [bus.name for bus in network.buses]) == (
        10,
        ("b",),
        list("xyz"),
    )


def test_a_network_file_keeps_its_base_and_is_named_for_its_faults(refusal):
    case = f'format = 1\n{UNIT}[network]\nfile = "n.toml"\n'
    assert "base_mva differs" in refusal({"c.toml": case + "base_mva = 100", "n.toml": NETWORK}, "c.toml")
    faulty = edited(NETWORK, "x_pu = 1", "x_pu = 1, tap_min = 0.9")
    assert "n.toml: branch 'b': tap_min and" in refusal({"c.toml": case, "n.toml": faulty}, "c.toml")


def test_a_matpower_network_supplies_what_the_case_does_not_list(read):
    case = 'format = 1\n[network]\nfile = "n.m"\n' + UNIT.replace('"x"', "2")
    case = read({"c.toml": case, "n.m": MATPOWER}, "c.toml")
    assert ([unit.name for unit in case.units], [load.p_mw for load in case.loads]) == (["a"], [30, 90])
    assert "The generators of n.m are replaced by the case's units." in case.notes


def test_faults_of_every_kind_are_reported_at_once(refusal):
    faulty = edited(edited(NATIVE, "10.5", "nan\nstartcost = 1"), "[40, 80.5, 70]", "[40, 80.5]")
    faulty = edited(edited(faulty, '"peaker"', '"Rhône"'), 'to_bus = "Süd"', 'to_bus = "Sud"')
    faulty = edited(faulty, "{ mw = 60,", "{ mw = 20, cost_per_h = 1500 }, { mw = 60,")
    assert [line.partition("c.toml: ")[2] for line in refusal({"c.toml": faulty}).split("\n")] == [
        "unit 'Rhône': cost_per_mwh should be a finite number, not nan",
        "unit 'Rhône': unknown key 'startcost'; did you mean 'start_cost'?",
        "unit 'Rhône': cost_curve is not convex: at 20 MW its slope falls from 110 to 10 $/MWh",
        "load 1: p_mw has 2 values, but the number of periods is 3",
        "branch 'tie': bus 'Sud' does not exist",
        "unit 'Rhône': the name is used 2 times",
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 2", "upgrade acprice"),
        ("format = 1", "", "'format' is missing"),
        ("periods = 3", "period = 3", "unknown key 'period'; did you mean 'periods'?"),
        ("periods = 3", "periods = 3\nhours = [1, 2]", "hours has 2 values, but periods is 3"),
        ("periods = 3", "periods = 10000000000", "limit of 40,000"),
        ("[[loads]]", "[[load]]", "unknown key 'load'; did you mean 'loads'?"),
        ("for_h", "for_hr", "unit 'peaker': unknown key 'for_hr' in initial; did you mean 'for_h'?"),
        ("limit_mva", "limit_mw", "branch 'tie': unknown key 'limit_mw'; did you mean 'limit_mva'?"),
        ("p_max_mw = 100", "p_max_mw = true", "unit 'Rhône': p_max_mw cannot be true or false"),
        ("p_max_mw = 100", "", "unit 'Rhône': p_max_mw is missing"),
        ("80.5", "inf", "load 1: p_mw entry 2 should be a finite number"),
        ("80.5", "80,,5", "line 25"),
        ("[40, 80.5, 70]", '{csv = "s.csv", colum = "a"}', "did you mean 'column'?"),
        ("[40, 80.5, 70]", '{csv = "s.csv", column = "a"}', "s.csv: no such file"),
    ],
)
def test_a_fault_is_named(old, new, cause, refusal):
    assert cause in refusal({"c.toml": edited(NATIVE, old, new)})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format": 1, "name": "a", "name": "b"}', "'name' appears twice"),
        ('{"format": 1, "notes": ' + "[" * 40 + "]" * 40 + "}", "nested more than 32"),
        ('{"a":' * 100_000, "nested more than 32"),
        ("a = " + "[" * 100_000, "nested more than 32"),
        ("a" + ".a" * 50_000 + " = 1", "nested more than 32"),
        ("[1]", "one object"),
        (" \n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text file"),
        (gzip.compress(b"{}")[:-6], "gzip file is damaged"),
        (b"MATLAB 5.0 MAT-file\0", "not a readable MAT-file"),
    ],
    ids=range(10),
)
def test_unusable_content_is_named(content, cause, refusal):
    assert cause in refusal({"c.json": content})


def test_the_size_limit_holds_after_unpacking(refusal, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10_000)
    assert "over the limit" in refusal({"c.gz": gzip.compress(b" " * 1_000_000)})
    assert "over the limit" in refusal({"c.toml": NATIVE + " " * 10_000})


def test_sources_are_found_or_the_nearest_is_suggested(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("two-bus-a").mkdir()  # where its results were saved
    assert read_case("two-bus-a") == read_case(bundled_cases()["two-bus-a"])
    with pytest.raises(InputError, match="did you mean 'two-bus-a'"):
        read_case("twobus-a")
    for source in ("", "a\0b", "x" * 5000):
        with pytest.raises(InputError, match="no such file"):
            read_case(source)


def test_periods_keeps_the_first_ones(read, refusal):
    assert read({"c.toml": NATIVE}, periods=2).loads[0].p_mw == (40, 80.5)
    assert "the case has 3" in refusal({"c.toml": NATIVE}, periods=4)


def test_a_saved_result_gives_its_case(read):
    case = read({"c.toml": NATIVE})
    assert read({"result.json": json.dumps({"format": 1, "rules": {}, "case": case_to_dict(case)})}) == case


def test_reading_a_native_case_loads_no_heavy_library():
    code = "import sys, acprice.formats as f; f.read_case('two-bus-a'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "openpyxl", "scipy", "networkx", "rich"} & set(loaded.split())


def test_the_manual_names_every_field_and_its_example_reads(read):
    page = (Path(__file__).parents[2] / "docs" / "case-format.md").read_text(encoding="utf-8")
    schema = Case.model_json_schema()
    fields = {field for model in (schema, *schema["$defs"].values()) for field in model["properties"]}
    assert fields <= set(re.findall(r"`(\w+)`", page))
    assert read({"c.toml": re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]}).periods == 3
