"""Whatever comes in, a reader gives what is written there, or an `InputError`."""

import contextlib
import random
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pytest

import jaxmis
from jaxmis.claims.reading.entries import read_claims
from jaxmis.cli.arguments import parse_pairs
from jaxmis.correction.priors.families import Prior
from jaxmis.files.markup import escape
from jaxmis.fits import calibration, rates, repeat_survey
from jaxmis.specs.parsing import parse_spec
from jaxmis.studies.attribution.patterns import read_patterns
from jaxmis.studies.reading import read_study
from jaxmis.studies.strata_matrix import read_strata_matrix
from jaxmis.tables.reading import Reading
from jaxmis.theory.correction import PARAMETERS

ROOT = Path(__file__).parent.parent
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


@dataclass(frozen=True)
class Reader:
    """A text in three parts. The middle one holds a `number`, which `read` finds among those that it returns."""

    read: Callable
    before: str
    entry: str
    after: str
    number: str
    ends: str = r"[\r\n,]"
    """What ends a number in this kind of text."""

    def data(self, number=None):
        return (self.before + self.entry.replace(self.number, number or self.number) + self.after).encode()


def spec_numbers(spec):
    return [*spec.fixed.values(), *(value for axis in spec.axes.values() for value in axis)]


def claim_numbers(path):
    return [end for claim in read_claims(path, None) for ends in claim.domain.ranges.values() for end in ends]


def validation_numbers(path):
    return calibration._read(calibration._open(path, "exposure", [], Reading()), "exposure", [])[1]


READERS = {
    "spec": Reader(
        lambda path: spec_numbers(parse_spec(path)),
        'title = "A grid"  # a remark\nsituation = "I"\noutputs = ["ar_bias"]\n\n[parameters]',
        "\nrr = 375.25\n",
        'p_e = { start = 0.1, stop = 0.9, step = 0.2 }\np_d0 = 0.001\nse_e = [0.5, 1]\nse_d = "se_e"\n',
        "375.25",
        r"[\r\n#\[]",
    ),
    "claims": Reader(
        claim_numbers,
        '[[claim]]\nname = "falls"\noutput = "ar_bias"\nis = "decreasing"\nin = "p_e"\nwhere = "p_e < 0.5"',
        "\ndomain = { rr = [0, 375.25] }\n",
        '\n[[claim]]\nsituation = "III"\noutput = "crit_ar"\nis = "positive"\n',
        "375.25",
    ),
    "study": Reader(
        lambda path: read_study(path).counts.ravel(),
        "Title\nstratum;exposure;disease;count\na;yes;1;1.234,5",
        "\nc;no;1;375,25\n",
        "b;no;0;7\n",
        "375,25",
        r"[\r\n;]",
    ),
    "people": Reader(
        lambda path: read_study(path, Reading({"count": "size"})).counts.ravel(),
        "id,stratum,exposure,disease,size\n1,f,1,1,30\n2,f,0,1,9",
        "\n3,x,0,0,3752\n",
        "4,m,1,1,8\n5,m,1,1,3\n",
        "3752",
    ),
    "patterns": Reader(
        lambda path: read_patterns(path, ["a"], Reading({"count": "n"}, "z")).counts.ravel(),
        "a,z,disease,n\n1,x,0,4",
        "\n0,y,1,3752\n",
        "0,x,1,2\n",
        "3752",
    ),
    "matrix": Reader(
        lambda path: read_strata_matrix(path, ["a", "b"], invertible=True).ravel(),
        "recorded,a,b",
        "\na,0.75,0.2\n",
        "b,0.25,0.8\n",
        "0.75",
    ),
    "rates": Reader(
        lambda path: rates._read(path, Reading(adjust="stratum")).tabulate(["exposure"], "person_time").ravel(),
        "stratum,exposure,cases,person_time\na,0,1,40",
        "\nb,1,2,375.25\n",
        "a,1,3,9\n",
        "375.25",
    ),
    "survey": Reader(
        lambda path: repeat_survey._read(path, Reading({"count": "n"}))[0].ravel(),
        "exposure,positives,n\n0,1,40",
        "\n1,2,3752\n",
        "0,0,5\n",
        "3752",
    ),
    "validation": Reader(validation_numbers, "surrogate,exposure\n1,2\n2,2.5", "\n3,375.25\n", "4,4\n5,3\n", "375.25"),
    "words": Reader(
        lambda path: spec_numbers(parse_spec("first", parse_pairs(path.read_bytes().decode(errors="replace").split()))),
        "p_e=0.1:0.9:5:log",
        " rr=375.25 ",
        "se_e=0.5,0.9",
        "375.25",
        r"[\s,:]",
    ),
    "prior": Reader(
        lambda path: vars(
            Prior.parse("rr_u", path.read_bytes().decode(errors="replace"), PARAMETERS["rr_u"]).distribution
        ).values(),
        "normal(8,1,0.5",
        ",375.25)",
        "",
        "375.25",
    ),
}
SWEEPS = [40, pytest.param(400, marks=pytest.mark.long)]


def damaged(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(data) + 1)
        data[start : start + rng.choice([0, 1, 1, 5])] = rng.choice([b"", *PIECES])
    return bytes(data)


def numbers_in(reader, data, path):
    """None, if it is refused."""
    path.write_bytes(data)
    try:
        return list(reader.read(path))
    except jaxmis.InputError:
        return None


@pytest.mark.parametrize("tries", SWEEPS)
@pytest.mark.parametrize("name", READERS)
def test_damaged_text(name, tries, tmp_path):
    """Damage elsewhere does not change a number, or lose its row."""
    reader, rng, refused = READERS[name], random.Random(name), 0
    number = float(reader.number.replace(",", "."))
    assert number in numbers_in(reader, reader.data(), tmp_path / "file")
    for data in [reader.data() + b"\r\n", *(damaged(reader.data(), rng) for _ in range(tries))]:
        found = numbers_in(reader, data, tmp_path / "file")
        if found is None:
            refused += 1
        elif reader.entry.encode() in data:
            assert number in found, data
    assert 0 < refused <= tries


def meanings(text):
    """What a person could mean by a number: either mark for the decimals, and the other or a space for thousands."""
    text = unicodedata.normalize("NFKC", text).replace("\ufeff", "").strip().strip('"').strip()
    found = set()
    for point, thousands in (".,", ",.", ". ", ", ", ".'", ",'"):
        whole = rf"(\d*|\d{{1,3}}([{thousands}]\d{{3}})+)"
        if re.fullmatch(rf"[-+]?(?=[{point}]?\d){whole}([{point}]\d*)?(e[-+]?\d+)?", text):
            found.add(float(text.replace(thousands, "").replace(point, ".")))
    return found


@pytest.mark.parametrize("tries", SWEEPS)
@pytest.mark.parametrize("name", READERS)
def test_a_damaged_number_is_read_as_it_is_written_or_not_at_all(name, tries, tmp_path):
    reader, rng, path = READERS[name], random.Random(name), tmp_path / "file"
    others = set(numbers_in(reader, reader.data(), path)) - meanings(reader.number)
    accepted = 0
    texts = [damaged(reader.number.encode(), rng).decode(errors="replace") for _ in range(tries)]
    for text in [f"+{reader.number}", *texts]:
        if not text or re.search(reader.ends, text):
            continue
        found = numbers_in(reader, reader.data(text), path)
        if found is None:
            continue
        accepted += 1
        if meanings(text):
            assert not meanings(text).isdisjoint(found), text
        assert set(found) <= others | meanings(text), text
    assert accepted


SOUND_IN_A_SPEC = {
    "parameters.rr": [0.5],
    "parameters.p_d0": [0, 0.5, [0, 1]],
    "parameters.p_e": [0, 0.5, [0, 1]],
    "parameters.p_e.start": [0, 0.5],
    "parameters.p_e.stop": [0, 0.5],
    "model": [None],
    "situation": [None],
    "cell": [None],
    "summarize_over": ["rr", []],
    "title": VALUES,
}
SOUND_IN_A_CLAIM = {
    "output": ["rr", "1/0"],
    "minus": ["rr", "1/0"],
    "in": ["rr"],
    "holding": ["rr"],
    "domain": [{}],
    "domain.rr": [0.5, "1/0", [0, 1]],
    "domain.sp_e": [0, 0.5, "rr", "1/0", [0, 1]],
    "where": [[]],
    "model": [None],
    "strict": [True],
    "name": VALUES,
}
"""Any expression is read, and has its value only when the claim is checked."""
SOUND_IN_A_TABLE = {"exposure": [[0, 1]], "disease": [[0, 1]], "count": [[0, 1]], "stratum": [[1, "a"], [0, 1]]}


def variations(entry, extra):
    """Each changed entry, with the path to its changed value, and that value."""
    for key in [*entry, *extra]:
        yield from ((entry | {key: value}, key, value) for value in VALUES)
        if isinstance(entry.get(key), dict):
            for inner, path, value in variations(entry[key], ()):
                yield entry | {key: inner}, f"{key}.{path}", value


@pytest.mark.parametrize(
    ("read", "entry", "extra", "sound"),
    [
        (parse_spec, SPEC, ("title", "model", "situation", "cell", "summarize_over"), SOUND_IN_A_SPEC),
        (
            lambda claim: read_claims(claim, None),
            CLAIM,
            ("name", "model", "minus", "holding", "strict", "claim"),
            SOUND_IN_A_CLAIM,
        ),
        (read_study, {"exposure": [1, 0], "disease": [0, 1]}, ("count", "stratum"), SOUND_IN_A_TABLE),
    ],
)
def test_values_of_the_wrong_kind(read, entry, extra, sound):
    accepted = {}
    for case, path, value in variations(entry, extra):
        with contextlib.suppress(jaxmis.InputError):
            read(case)
            accepted.setdefault(path, []).append(value)
    assert accepted == sound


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
