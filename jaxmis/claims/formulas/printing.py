"""Rational functions written to be read, in Python's syntax or in LaTeX."""

import re
from collections.abc import Iterator, Mapping, Sequence

from flint import fmpq

from jaxmis.exact.algebra import Factors, Polynomial, Ratio, Ring
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.signs import NEGATIVE, POSITIVE, ZERO, negated
from jaxmis.files.markup import escape

MOST_REGROUPED = 400
"""A polynomial of more terms is left expanded."""
PYTHON_RELATIONS = {
    POSITIVE: ">",
    NEGATIVE: "<",
    ZERO: "==",
    POSITIVE | ZERO: ">=",
    NEGATIVE | ZERO: "<=",
    POSITIVE | NEGATIVE: "!=",
}
LATEX_RELATIONS = PYTHON_RELATIONS | {
    ZERO: "=",
    POSITIVE | ZERO: r"\ge",
    NEGATIVE | ZERO: r"\le",
    POSITIVE | NEGATIVE: r"\ne",
}


class Python:
    """A base is written with the sign that it has at the `typical` values of the ring's generators."""

    times, open, close = "*", "(", ")"
    relations = PYTHON_RELATIONS

    def __init__(self, ring: Ring, typical: Sequence[fmpq]) -> None:
        self.ring, self.typical = ring, typical

    def name(self, index: int) -> str:
        name = self.ring.names[index]
        if name.isidentifier():
            return name
        return f"{self.open}{name.lstrip('≈')}{self.close}"  # a rounded constant

    def call(self, function: str, argument: str) -> str:
        return f"{function}({argument})"

    def power(self, base: str, exponent: int) -> str:
        return f"{base}**{exponent}"

    def fraction(self, top: str, bottom: str, *, is_product: bool) -> str:
        if is_product:
            return f"{top}/({bottom})"
        return f"{top}/{bottom}"

    def ratio(self, ratio: Ratio) -> str:
        if ratio.top.is_zero():
            return "0"
        top_size, above = self._factored(ratio.top)
        bottom_size, below = self._factored(ratio.bottom)
        size, divisor = top_size / bottom_size, 1
        if not _decimal(size):
            size, divisor = fmpq(size.p), int(size.q)
        is_whole = not below and divisor == 1
        if is_whole and _is_one_factor(above) and abs(size) == 1:
            return self._sum(ratio.top / ratio.bottom)
        text = self._product(abs(size), above)
        if not is_whole:
            is_product = len(below) + (divisor != 1) > 1
            text = self.fraction(text, self._product(fmpq(divisor), below), is_product=is_product)
        if size < 0:
            return f"-{text}"
        return text

    def condition(self, condition: Condition) -> str:
        signs, factors = condition.signs, []
        for polynomial, power in condition.factors:
            size, parts = self._factored(polynomial)
            if size**power < 0:
                signs = negated(signs)
            factors += [(part, power * multiplicity) for part, multiplicity in parts]
        relation = self.relations[signs]
        if not _is_one_factor(factors):
            return f"{self._product(fmpq(1), factors)} {relation} 0"
        [(polynomial, _)] = factors
        if len(polynomial) > 3:
            return f"{self._sum(polynomial)} {relation} 0"
        return f"{self._positive_terms(polynomial)} {relation} {self._positive_terms(-polynomial)}"

    def _positive_terms(self, polynomial: Polynomial) -> str:
        terms = {powers: coefficient for powers, coefficient in polynomial.terms() if coefficient > 0}
        return self.ratio(self.ring.as_ratio(self.ring.context.from_dict(terms)))

    def _factored(self, polynomial: Polynomial) -> tuple[fmpq, Factors]:
        size, factors = self.ring.factor(polynomial)
        turned = []
        for factor, power in factors:
            scale = fmpq(1)
            if len(factor) > 1 and factor(*self.typical) < 0:
                scale = -scale
            # Decimals are shown as such: x - 0.3, and not 10*x - 3.
            largest = max(map(abs, factor.coeffs()))
            if largest.p % 5 == 0 and all(_decimal(c / largest) for c in factor.coeffs()):
                scale *= largest
            size *= scale**power
            turned.append((factor / scale, power))
        return size, sorted(turned, key=lambda item: len(item[0]))

    def _product(self, size: fmpq, factors: Factors) -> str:
        words = []
        if size != 1 or not factors:
            words.append(self._number(size))
        for factor, power in factors:
            word = self._base(factor)
            if power > 1:
                word = self.power(word, power)
            words.append(word)
        return self.times.join(words)

    def _base(self, factor: Polynomial) -> str:
        if len(factor) == 1:
            return self._generator(factor)
        return f"{self.open}{self._sum(factor)}{self.close}"

    def _number(self, size: fmpq) -> str:
        return _decimal(size) or self.fraction(str(size.p), str(size.q), is_product=False)

    def _generator(self, polynomial: Polynomial) -> str:
        ring, index = self.ring, polynomial.degrees().index(1)
        if index < len(ring.names):
            return self.name(index)
        if index in ring.radicands:
            return self.call("sqrt", self.ratio(ring.as_ratio(ring.radicands[index])))
        return self.call(ring.functions[index].name, self.ratio(ring.functions[index].argument))

    def _sum(self, polynomial: Polynomial) -> str:
        """What is added comes before what is subtracted."""
        terms = [self._factored(part) for part in self._summands(polynomial)]
        added = [self._product(size, factors) for size, factors in terms if size > 0]
        subtracted = [self._product(-size, factors) for size, factors in terms if size < 0]
        if not added:
            return "-" + " - ".join(subtracted)
        return " - ".join([" + ".join(added), *subtracted])

    def _summands(self, polynomial: Polynomial) -> list[Polynomial]:
        """Parts that factor well."""
        if not 3 <= len(polynomial) <= MOST_REGROUPED:
            return self.ring.monomials(polynomial)
        splits = [parts for parts in self._splits(polynomial) if not any(part.is_zero() for part in parts)]
        summands = []
        for part in min(splits, key=self._length):
            if self._is_sum(part):
                summands += self._summands(part)
            else:
                summands.append(part)
        return summands

    def _splits(self, polynomial: Polynomial) -> Iterator[list[Polynomial]]:
        """A chance p often comes as a·p + b·(1 − p), and a ratio r as a + b·(r − 1)."""
        yield self.ring.monomials(polynomial)
        for variable, degree in enumerate(polynomial.degrees()):
            if degree == 0:
                continue
            at_0, at_1 = polynomial.subs({variable: 0}), polynomial.subs({variable: 1})
            yield [at_0, polynomial - at_0]
            yield [at_1, polynomial - at_1]
            if degree == 1:
                x = self.ring.generators[variable]
                yield [at_1 * x, at_0 * (1 - x)]

    def _is_sum(self, polynomial: Polynomial) -> bool:
        return len(polynomial) > 1 and _is_one_factor(self.ring.factor(polynomial)[1])

    def _length(self, parts: Sequence[Polynomial]) -> int:
        """Roughly, the symbols that it takes to write the sum of these parts, each factored."""
        length = len(parts)
        for part in parts:
            _, factors = self.ring.factor(part)
            for factor, _ in factors:
                length += sum(max(2 * sum(powers), 1) for powers in factor.monoms())
        return length


class Latex(Python):
    times, open, close = r"\,", r"\left(", r"\right)"
    relations = LATEX_RELATIONS

    def __init__(self, ring: Ring, typical: Sequence[fmpq], symbols: Mapping[str, str]) -> None:
        super().__init__(ring, typical)
        self.symbols = symbols

    def name(self, index: int) -> str:
        """A symbol is text with mathematics between dollar signs. Only a plain one is fit for a formula."""
        name = self.ring.names[index]
        if name not in self.symbols:
            return re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", super().name(index))
        symbol = self.symbols[name]
        if re.fullmatch(r"\$[^$]+\$", symbol):
            return symbol.strip("$")
        if re.fullmatch("[A-Za-z]+", symbol):
            return rf"\mathrm{{{symbol}}}"
        if re.fullmatch("[A-Za-z]", name):
            return name
        return rf"\mathit{{{escape(name, 'latex')}}}"

    def call(self, function: str, argument: str) -> str:
        if function == "sqrt":
            return rf"\sqrt{{{argument}}}"
        return rf"\{function}\left({argument}\right)"

    def power(self, base: str, exponent: int) -> str:
        return f"{{{base}}}^{{{exponent}}}"

    def fraction(self, top: str, bottom: str, *, is_product: bool) -> str:
        return rf"\frac{{{self._bare(top)}}}{{{self._bare(bottom)}}}"

    def _bare(self, text: str) -> str:
        """Without brackets that enclose the whole."""
        if not text.startswith(self.open):
            return text
        depth = 0
        for bracket in re.finditer(r"\\left\(|\\right\)", text):
            depth += 1 if bracket[0] == self.open else -1
            if depth == 0 and bracket.end() < len(text):
                return text
        return text.removeprefix(self.open).removesuffix(self.close)


def _is_one_factor(factors: Factors) -> bool:
    return [power for _, power in factors] == [1]


def _decimal(value: fmpq) -> str | None:
    """A number as a short decimal, if it is one."""
    if value.q == 1:
        return str(value)
    if 10**6 % value.q == 0 and abs(value) < 10**6:
        return f"{int(value.p) / int(value.q):.6f}".rstrip("0")
    return None
