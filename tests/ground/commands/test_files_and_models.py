"""dictionary, export and predict's models, through the command line."""

import csv
import json
import math
import shutil
import sys
from importlib.resources import files
from pathlib import Path

import ccsds_ndm
import numpy as np
import pytest
import space_packet_parser
from lxml import etree

import ground.cli
import hil.cli
import homing
from fsw.link.dictionary import BY_APID, BY_TYPE, Kind
from fsw.link.packets import Navigation
from ground.analysis.relative import MODELS
from ground.astro.orbit import relative_from_eci
from ground.files.orbits.orbit_file import OrbitFile
from ground.files.reference.packets import markdown_reference
from ground.files.reference.xtce import xtce_text
from ground.station.recording import Direction, Recording
from tests.ground.files.oem_judges import by_oem_library

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "examples/tle-pair/tle-pair.toml"


def run(program, *arguments):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", ["homing", *map(str, arguments)])
        program.cli.main()
    return stop.value.code


@pytest.fixture
def answer(capsys):
    def answer(*arguments):
        capsys.readouterr()
        assert run(ground, *arguments, "--json") == 0
        return json.loads(capsys.readouterr().out)

    return answer


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flight")
    assert run(hil, "run", EXAMPLE, "--out", folder) == 0
    shutil.copy(EXAMPLE.with_name("pair.tle"), folder)
    assert run(ground, "export", folder) == 0
    return folder


def test_the_reference_page_is_current():
    page = (ROOT / "docs/packets.md").read_text("utf-8")
    assert page.endswith(markdown_reference()), "Run: homing-ground dictionary --page docs/packets.md"


def test_a_page_keeps_its_own_text_when_its_reference_is_renewed(answer, tmp_path):
    page = tmp_path / "mine.md"
    page.write_text("# Mine\n")
    answer("dictionary", "--page", page)
    page.write_text(page.read_text().replace("Navigation", "Stale") + "\n## After\n\nKept.\n")
    answer("dictionary", "--page", page)
    assert page.read_text() == f"# Mine\n\n{markdown_reference()}\n## After\n\nKept.\n"


def test_the_xtce_is_valid_and_commands_are_as_long_as_their_packets(answer, tmp_path):
    listed = answer("dictionary", "--xtce", tmp_path / "homing.xml")["packets"]
    assert [packet["apid"] for packet in listed] == sorted(BY_APID)
    document = etree.parse(tmp_path / "homing.xml")
    schema = files("space_packet_parser") / "xtce/schemas/SpaceSystem.xsd"
    # Its check of references does not know command containers, so only the OMG schema is applied.
    options = {"print_results": False, "local_xsd": str(schema), "allow_schema_download": False}
    assert space_packet_parser.validate_xtce(tmp_path / "homing.xml", "schema", **options).valid
    kinds = {kind.get("name"): kind for kind in document.find(".//{*}ArgumentTypeSet")}

    def bits(argument):
        kind = kinds[argument.get("argumentTypeRef")]
        return int(kind.findtext(".//{*}FixedValue") or kind[1].get("sizeInBits"))

    sizes = {
        command.get("name"): sum(map(bits, command.find("{*}ArgumentList")))
        for command in document.iterfind(".//{*}MetaCommand")
    }
    uplink = (layout for layout in BY_APID.values() if layout.kind is not Kind.TELEMETRY)
    assert sizes == {"CCSDSCommand": 48} | {layout.packet.__name__: 8 * layout.body.size for layout in uplink}


@pytest.mark.parametrize(("direction", "name"), [(Direction.DOWN, "downlink"), (Direction.UP, "uplink")])
def test_an_outside_parser_decodes_the_flight_from_the_xtce_alone(flight, direction, name):
    assert (flight / "export/dictionary.xml").read_text("utf-8") == xtce_text()
    definition = space_packet_parser.load_xtce(flight / "export/dictionary.xml")
    raws = space_packet_parser.ccsds_generator((flight / f"export/{name}.ccsds").read_bytes())
    seen = set()
    for index, (raw, packet) in enumerate(zip(raws, Recording(flight).packets(direction), strict=True)):
        kind = type(packet)
        if kind in seen and index % 23:
            continue
        seen.add(kind)
        decoded = definition.parse_bytes(raw)
        assert len(decoded) == 7 + len(packet)
        for field, value in zip(BY_TYPE[kind].fields, packet, strict=True):
            found = decoded[f"{kind.__name__}_{field.name}"]
            assert found == (field.choices(value).name if field.choices else value) or math.isnan(
                value + found
            )
    assert len(seen) >= 8


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_tables_hold_the_telemetry_and_the_truth(flight):
    sent = [packet for packet in Recording(flight).packets() if isinstance(packet, Navigation)]
    table, truth = rows(flight / "export/navigation.csv"), rows(flight / "export/truth.csv")
    assert [(float(row["time_s"]), float(row["x_m"])) for row in table] == [each[:2] for each in sent]
    estimate = next(packet for packet in sent if packet.time_s == 4000)
    assert float(truth[4000]["x_m"]) == pytest.approx(estimate.x_m, abs=5 * estimate.sigma_x_m)
    assert "MODE_CHANGED" in {row["event"] for row in rows(flight / "export/event.csv")}


def test_the_ephemerides_end_where_the_flight_did(flight):
    paths = [flight / f"export/{role}.oem" for role in ("target", "chaser")]
    assert [ccsds_ndm.from_file(str(path)).segments[0].metadata.object_name for path in paths] == [
        "HERON",
        "EGRET",
    ]
    arrival = relative_from_eci(*(file.state(file.epoch.after(8700)) for file in map(OrbitFile, paths)))
    error_m = json.loads((flight / "result.json").read_text())["final_error_m"]
    assert arrival[:3] - [-500, 0, 0] == pytest.approx(error_m, abs=1e-3)


def test_an_interrupted_flight_gives_its_packets(flight, answer, tmp_path):
    (tmp_path / "recording.bin").write_bytes((flight / "recording.bin").read_bytes()[:100_000])
    result = answer("export", tmp_path)
    assert "navigation.csv" in result["files"]
    assert "result.json: no such file" in result["warning"]


def test_another_flights_result_is_not_exported_as_the_truth(flight, answer, tmp_path):
    for name in ("recording.bin", "pair.tle"):
        shutil.copy(flight / name, tmp_path)
    result = json.loads((flight / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(result | {"burns": result["burns"][1:]}))
    assert "another flight" in answer("export", tmp_path)["warning"]
    assert run(ground, "export", tmp_path / "result.json") == 2


def test_compare_reports_the_error_of_each_model(answer, tmp_path):
    result = answer("predict", "atv", "--compare", "--out", tmp_path)
    assert list(result["errors"]) == list(MODELS)[1:]
    for model, errors in result["errors"].items():
        end = answer("predict", "atv", "--model", model.upper())["position_m"]
        assert errors["final_m"] == pytest.approx(math.dist(end, result["position_m"]), abs=1e-3)
    assert (tmp_path / "models.html").read_text("utf-8").count("<svg") == 2


@pytest.mark.slow
def test_a_vehicles_long_flight_is_exported_as_it_was_flown(tmp_path, answer):
    flown = homing.fly("docking", out=tmp_path)
    assert answer("export", tmp_path)["warning"] is None
    table = np.loadtxt(tmp_path / "export/truth.csv", delimiter=",", skiprows=1)
    assert table[:, 1:] == pytest.approx(flown.trajectory(table[:, 0]), abs=1e-6)
    times_s = np.linspace(0.3, table[-1, 0] - 1, 200)
    pair = (by_oem_library(tmp_path / f"export/{role}.oem", times_s) for role in ("target", "chaser"))
    assert relative_from_eci(*pair)[:, :3] == pytest.approx(flown.trajectory(times_s)[:, :3], abs=0.01)
