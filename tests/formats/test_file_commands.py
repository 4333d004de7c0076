import json

import pytest
from case_samples import JOINED_FOLDER, NATIVE, edited, write_files

from acprice.cli import main
from acprice.formats import read_case


@pytest.fixture
def run(capsys):
    def status_and_output(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return status_and_output


def test_check_summarises_a_case(run, tmp_path):
    status, out, _ = run("check", write_files(tmp_path, JOINED_FOLDER), "--json")
    facts = json.loads(out)
    assert (status, facts["network"], facts["buses"], facts["horizon_h"]) == (0, "ac", 3, 1.5)
    assert (facts["peak_load_mw"], facts["capacity_at_peak_mw"], facts["load_mwh"]) == (
        1140.75,
        1290.5,
        660.75,
    )
    text = run("check", tmp_path)[1]
    assert "1,140.75" in text
    assert "power factor" in text


def test_check_names_every_problem_and_exits_with_2(run, tmp_path):
    write_files(tmp_path, {"c.toml": edited(edited(NATIVE, "p_min_mw = 10", "p_min_mw = 99"), "10.5", "nan")})
    status, out, err = run("check", tmp_path / "c.toml")
    assert (status, out) == (2, "")
    assert "unit 'peaker': p_max_mw 60 is below" in err
    assert "unit 'Rhône': cost_per_mwh" in err


def test_convert_writes_one_file_that_reads_the_same(run, tmp_path):
    folder = write_files(tmp_path / "study", JOINED_FOLDER)
    assert run("convert", folder, tmp_path / "c.toml", "--periods", 2)[0] == 0
    assert read_case(tmp_path / "c.toml").model_dump() == read_case(folder, periods=2).model_dump()


@pytest.mark.parametrize("target", ["c.toml", "c.yaml"])
def test_convert_keeps_its_source_and_writes_only_known_formats(target, run, tmp_path):
    write_files(tmp_path, {"c.toml": NATIVE})
    assert run("convert", tmp_path / "c.toml", tmp_path / target)[0] == 2
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == [NATIVE]
