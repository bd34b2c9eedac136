"""Whatever comes in, a reader gives a result or an `InputError`."""

import contextlib
import random
from pathlib import Path

import pytest

import jaxmis
from jaxmis.claims.claim import read_claims
from jaxmis.cli.arguments import parse_pairs
from jaxmis.files.markup import escape
from jaxmis.files.reading import Reading
from jaxmis.fits import calibration, rates, repeat_survey
from jaxmis.specs.parsing import parse_spec
from jaxmis.studies.attribution.patterns import read_patterns
from jaxmis.studies.priors.families import Prior
from jaxmis.studies.reading import read_study
from jaxmis.studies.strata_matrix import read_strata_matrix

ROOT = Path(__file__).parent.parent.parent
PIECES = [
    *map(str.encode, "\n\r\t ,;.:=\"'[]{}()#-+e0\0é²٣"),
    b"\xff",
    b"\xef\xbb\xbf",
    b"nan",
    b"1e999",
    b"9" * 400,
    b"true",
]
VALUES = [
    None,
    True,
    -1,
    0,
    0.5,
    10**400,
    float("inf"),
    float("nan"),
    "",
    "x",
    "rr",
    "1/0",
    [],
    [[]],
    [1, "a"],
    [0, 1],
    {},
    {"a": 1},
]
CLAIM = {
    "output": "ar_bias",
    "is": "increasing",
    "in": "se_e",
    "domain": {"rr": [1, 9], "sp_e": "se_e"},
    "where": "p_e < 0.5",
}
SPEC = {"outputs": ["ar_bias"], "parameters": {"rr": [1, 2], "p_d0": 0.1, "p_e": {"start": 0.1, "stop": 1, "num": 3}}}
READERS = {
    "spec": (parse_spec, (ROOT / "grids/first.toml").read_text(encoding="utf-8")),
    "claims": (
        lambda p: read_claims(p, None),
        (ROOT / "jaxmis/claims/counterexamples.toml").read_text(encoding="utf-8"),
    ),
    "study": (read_study, "Title\nstratum;exposure;disease;count\na;yes;1;1.234,5\nb;no;0;7\n"),
    "people": (read_study, "id,sex,exposure,disease,size\n1,f,1,1,30\n2,f,0,1,9\n3,f,1,0,7\n4,m,1,1,8\n5,m,1,1,3\n"),
    "patterns": (lambda p: read_patterns(p, ["a"], Reading(adjust="z")), "a,z,disease\n1,x,0\n0,y,1\n0,x,1\n"),
    "matrix": (lambda p: read_strata_matrix(p, ["a", "b"], invertible=True), "recorded,a,b\na,0.9,0.2\nb,0.1,0.8\n"),
    "rates": (lambda p: rates._read(p, Reading()), "exposure,cases,person_time\n1,2,30.5\n0,1,40\n"),
    "survey": (lambda p: repeat_survey._read(p, Reading()), "exposure,positives,count\n1,2,30\n0,1,40\n"),
    "validation": (
        lambda p: calibration._read(calibration._open(p, "exposure", [], Reading()), "exposure", []),
        "surrogate,exposure\n1,2\n2,2.5\n3,5\n4,4\n",
    ),
    "words": (lambda p: parse_spec("first", parse_pairs(p.read_text("latin-1").split())), "rr=1.5,2 p_e=0.1:0.9:5:log"),
    "prior": (lambda p: Prior.parse("se_e", p.read_text("latin-1")), "normal(0.8,0.1,0.5,1)"),
}


@pytest.mark.parametrize("name", READERS)
def test_damaged_text(name, tmp_path):
    (read, text), rng, path, refused = READERS[name], random.Random(name), tmp_path / "file", 0
    for _ in range(400):
        data = bytearray(text.encode())
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(data) + 1)
            data[start : start + rng.choice([0, 1, 1, 5])] = rng.choice([b"", *PIECES])
        path.write_bytes(data)
        try:
            read(path)
        except jaxmis.InputError:
            refused += 1
    assert 0 < refused < 400


def variations(entry, extra):
    for key in [*entry, *extra]:
        yield from (entry | {key: value} for value in VALUES)
        if isinstance(entry.get(key), dict):
            yield from (entry | {key: inner} for inner in variations(entry[key], ()))


@pytest.mark.parametrize(
    ("read", "entry", "extra"),
    [
        (parse_spec, SPEC, ("title", "model", "situation", "cell", "summarize_over")),
        (lambda claim: read_claims(claim, None), CLAIM, ("name", "model", "minus", "holding", "strict", "claim")),
        (read_study, {"exposure": [1, 0], "disease": [0, 1]}, ("count", "stratum")),
    ],
)
def test_values_of_the_wrong_kind(read, entry, extra):
    cases, accepted = list(variations(entry, extra)), 0
    for case in cases:
        with contextlib.suppress(jaxmis.InputError):
            read(case)
            accepted += 1
    assert 0 < accepted < len(cases)


def test_a_result_file_cut_anywhere_is_refused(tmp_path):
    whole = (ROOT / "tests/data/format-1.h5").read_bytes()
    for length in range(0, len(whole), 397):
        (tmp_path / "cut.h5").write_bytes(whole[:length])
        with pytest.raises(jaxmis.InputError, match=r"truncated|not an HDF5"):
            jaxmis.info(tmp_path / "cut.h5")


@pytest.mark.parametrize(
    ("style", "text", "expected"),
    [
        ("csv", "=1+1", "'=1+1"),
        ("csv", " @SUM(A1)", "'@SUM(A1)"),
        ("csv", "-1.5e-07", "-1.5e-07"),
        ("markdown", "<b>|$_x_", r"\<b\>\|\$\_x\_"),
        ("latex", r"\input{a} 5% $_&", r"\textbackslash{}input\{a\} 5\% \$\_\&"),
    ],
)
def test_text_stays_text(style, text, expected):
    assert escape(text, style) == expected
