import json
import pickle

import pytest

from jaxmis import InputError
from jaxmis.notes import Code, remark, warning
from jaxmis.wording import in_the_shell


class Notes(Code):
    PLAIN = remark("{count:,} rows of {heading} were left out.")
    GRAVE = warning("the weights were passed over. Give `--count {heading}`.")


@pytest.mark.parametrize(
    ("flag", "keyword"),
    [
        ("--design case-control", "design='case-control'"),
        ("--total-error", "`total_error`"),
        ("--points 5000", "points=5000"),
        ("--cell 00", "cell='00'"),
        ("--force", "force=True"),
        ("-o", "`path`"),
        ("--count none", "columns={'count': 'none'}"),
        ("--column stratum=none", "columns={'stratum': 'none'}"),
        ('--column "exposure=Ever smoked"', "columns={'exposure': 'Ever smoked'}"),
    ],
)
def test_an_option_is_named_as_its_reader_would_type_it(flag, keyword):
    assert str(InputError(f"Add `{flag}`.")) == f"Add {keyword}."
    with in_the_shell():
        assert str(InputError(f"Add `{flag}`.")) == f"Add {flag}."


def test_a_note_is_text_that_keeps_its_code():
    plain, grave = Notes.PLAIN(count=1200, heading="Warning {x}"), Notes.GRAVE(heading="wt")
    assert json.loads(json.dumps(plain)) == "1,200 rows of Warning {x} were left out."
    assert grave == "Warning: the weights were passed over. Give columns={'count': 'wt'}."
    assert (plain.is_warning, grave.is_warning) == (False, True)
    assert pickle.loads(pickle.dumps(grave.about("the second table"))).code is Notes.GRAVE
