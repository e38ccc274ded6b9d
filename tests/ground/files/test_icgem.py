import re

import numpy as np
import pytest

from ground.astro.gravity import normalisation, truncated
from ground.commands.common.flying import recorded_text
from ground.errors import InputError
from ground.files.icgem import read_icgem
from ground.scenario.load import load_scenario, parse_scenario
from tests.ground.sim.gravity_files import EGM96, icgem_text, made_up_field
from tests.hil.flights import SHORT

CLEAN = icgem_text()
BUILT_IN = np.array(truncated("8x8"))


@pytest.fixture
def field(tmp_path):
    def field(text, size=None, encoding="utf-8"):
        (tmp_path / "a.gfc").write_bytes(text.encode(encoding))
        return read_icgem(tmp_path / "a.gfc", size)

    return field


@pytest.fixture
def load(tmp_path):
    def load(keys="", text=CLEAN):
        (tmp_path / "a.gfc").write_text(text)
        (tmp_path / "s.toml").write_text(f'{SHORT}[environment]\ngravity_file = "a.gfc"\n{keys}')
        return load_scenario(tmp_path / "s.toml")

    return load


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        (CLEAN.replace("\n", "\r"), "utf-16-be"),
        ("Förste, GFZ\n" + CLEAN.upper() + "\n\n\x1a", "cp1252"),
        (CLEAN.replace("E-", "D-").replace("E+", "d+").replace(" ", "\t"), "utf-8"),
        (CLEAN.replace(" 1.0E-10 1.0E-10", "").replace("begin_of_head", ""), "utf-8"),
        (icgem_text([*sorted(EGM96, key=lambda row: row[1])]), "utf-8"),
        (CLEAN.replace("gfc 2 0", "trnd 2 0 1e-11 0 0 0\ngfct 2 0") + "gfct 2 0 -4.8e-4 0\n", "utf-8"),
        (
            icgem_text(
                [(n, m, c * normalisation(n, m), s * normalisation(n, m)) for n, m, c, s in EGM96]
            ).replace("fully_normalized", "unnormalized"),
            "utf-8",
        ),
        (
            icgem_text(
                [(n, m, c / 1.001 ** (n + 1), s / 1.001 ** (n + 1)) for n, m, c, s in EGM96],
                mu=3.986004415e14 * 1.001,
                radius=6378136.3 * 1.001,
            ),
            "utf-8",
        ),
    ],
    ids=range(10),
)
def test_the_same_field_reads_the_same_however_it_is_written(field, text, encoding):
    assert field(text, encoding=encoding).coefficients == pytest.approx(BUILT_IN, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no end_of_head"),
        (CLEAN.replace("end_of_head", "end"), "no end_of_head"),
        (CLEAN.replace("radius   ", "size"), "the header has no radius"),
        (icgem_text(mu=4.9028e12), "line 6: earth_gravity_constant is 4.9028e+12, but the Earth's"),
        (icgem_text(radius=6378.1363), "line 7: radius is 6378.136, but the Earth's"),
        (CLEAN.replace("gravity_field", "topography"), "line 4: product_type is 'topography'"),
        (CLEAN.replace("fully_normalized", "schmidt"), "line 10: norm is 'schmidt'"),
        (CLEAN.replace("2.439143523980E-06", "2.4391x"), "line 20: C is '2.4391x'"),
        (CLEAN.replace("2.439143523980E-06", "NaN"), "line 20: C is 'nan'"),
        (CLEAN.replace("2.439143523980E-06", "1e999"), "line 20: C is '1e999'"),
        (CLEAN.replace("gfc 2 2", "gfc 2 3"), "line 20: the order is 3, above the degree of 2"),
        (CLEAN.replace("gfc 2 2", "gfc 9 2"), "line 20: the degree is 9, above max_degree"),
        (CLEAN.replace("gfc 2 2", "gfc -2 2"), "line 20: the degree is '-2'"),
        (CLEAN.replace("gfc 2 2", "gfc 2 1"), "line 20: degree 2 and order 1 are given a second time"),
        (CLEAN.replace("gfc 2 2", "gfx 2 2"), "line 20: it begins with 'gfx'"),
        (CLEAN.replace("gfc 2 2", "\0\0\0"), "line 20: this is not a line of text"),
        (CLEAN[: CLEAN.index("gfc 7 3")], "ends at line 45 without degree 7 and order 3"),
        (CLEAN[: CLEAN.index("gfc 8 8") + 12], "line 59: it is cut short"),
        (CLEAN[: CLEAN.rindex("E-07")], "line 59: C is -1.24092e-07 and S is 1.20533"),
    ],
    ids=range(19),
)
def test_a_damaged_file_names_the_line_and_the_cause(load, text, cause):
    with pytest.raises(InputError, match=f"environment.gravity_file: .*a.gfc: .*{re.escape(cause)}"):
        load(text=text)


def test_gravity_cuts_the_files_field(load):
    text = icgem_text(made_up_field(12))
    whole, part = load(text=text).environment, load('gravity = "10x2"', text).environment
    assert (whole.gravity, len(whole.gravity_coefficients)) == ("12x12", 88)
    assert part.gravity_coefficients == tuple(
        r for r in whole.gravity_coefficients if r[0] <= 10 and r[1] <= 2
    )
    for gravity, cause in (
        ("13x13", "max_degree is 12"),
        ("71x0", "from 2 to 70"),
        ("j2", "with gravity_file"),
    ):
        with pytest.raises(InputError, match=cause):
            load(f'gravity = "{gravity}"', text)


def test_a_huge_model_is_cut_at_the_limit_and_not_read_to_its_end(load, caplog):
    text = icgem_text([*made_up_field(70), *[(2190, 0, 0, 0)] * 20_000]) + "never read"
    assert load(text=text).environment.gravity == "70x70"
    assert "goes to degree 2190" in caplog.text


def test_what_a_recording_keeps_needs_no_gravity_file(load, tmp_path):
    scenario = load(text=icgem_text(made_up_field(12)))
    kept = recorded_text(tmp_path / "s.toml", scenario)
    (tmp_path / "a.gfc").unlink()
    assert parse_scenario(kept, tmp_path / "flight") == scenario


def test_coefficients_that_would_not_be_used_are_refused(tmp_path):
    typed = f"{SHORT}[environment]\ngravity_coefficients = [[2, 0, -4.8e-4, 0]]\n"
    assert parse_scenario(typed + 'gravity = "2x0"', tmp_path / "s").environment.gravity_coefficients
    for more, cause in (("", 'needs a gravity like "8x8"'), ('gravity = "2x1"', "no degree 2 and order 1")):
        with pytest.raises(InputError, match=cause):
            parse_scenario(typed + more, tmp_path / "s")
