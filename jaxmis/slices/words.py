"""What figures and tables say, in the reader's words. Stored results keep the engine's, so they are reworded here."""

import re

from jaxmis.program.model import Output

CODES = {
    "toward_null": "biased toward the null",
    "away_from_null": "inflated",
    "both_toward_null": "attenuated",
    "only_ar_inflated": "only AR inflated",
    "only_rr_inflated": "only RR inflated",
    "both_inflated": "AR and RR inflated",
    "ok": "possible",
    "risk_above_one": "a risk above 1",
    "true": "yes",
    "false": "no",
}
REWORDINGS = (
    (r"^share of ok points where", "share of scenarios in which"),
    (r"^share of all points where the status of the combination is ok", "share of scenarios that are possible"),
    (r"^share of all points where the status of the combination is", "share of scenarios ruled out as"),
    (r"the direction of the bias of (\w+) is", r"\1 is"),
    (r"is away from null$", "is inflated"),
    (r"is toward null$", "is biased toward the null"),
    (r"^number of ok points", "number of possible scenarios"),
    (r"^min of the", "lowest"),
    (r"^max of the", "highest"),
    (r"^mean of the", "mean"),
)


def sentence(words: str) -> str:
    """With a capital, unless it starts with a name such as p_e."""
    first = words.partition(" ")[0]
    if first.replace("-", "").isalpha() and " " in words:
        return words[:1].upper() + words[1:]
    return words


def code_words(code: str) -> str:
    return CODES.get(code, code.replace("_", " "))


def in_readers_words(about: Output) -> str:
    words = about.long_name
    for pattern, replacement in REWORDINGS:
        words = re.sub(pattern, replacement, words)
    return words
