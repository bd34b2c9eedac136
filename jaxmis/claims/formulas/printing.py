"""Rational functions written to be read, in Python's syntax or in LaTeX."""

import re
from collections.abc import Mapping, Sequence

from flint import fmpq

from jaxmis.exact.algebra import Factors, Polynomial, Ratio, Ring
from jaxmis.exact.regions.cells import Condition
from jaxmis.exact.signs import NEGATIVE, RELATIONS, times
from jaxmis.files.markup import escape

MOST_REGROUPED = 400
"""A polynomial of more terms is left expanded."""
LATEX_RELATIONS = {">=": r"\ge", "<=": r"\le", "!=": r"\ne", "==": "="}


class Python:
    """A base is written with the sign that it has at the `typical` values of the ring's generators."""

    times, open, close = "*", "(", ")"

    def __init__(self, ring: Ring, typical: Sequence[fmpq]) -> None:
        self.ring, self.typical = ring, typical

    def name(self, index: int) -> str:
        name = self.ring.names[index]
        return name if name.isidentifier() else f"{self.open}{name.lstrip('≈')}{self.close}"  # a rounded constant

    def call(self, function: str, argument: str) -> str:
        return f"{function}({argument})"

    def power(self, base: str, exponent: int) -> str:
        return f"{base}**{exponent}"

    def fraction(self, top: str, bottom: str, *, is_product: bool) -> str:
        return f"{top}/({bottom})" if is_product else f"{top}/{bottom}"

    def relation(self, sign: str) -> str:
        return sign

    def ratio(self, ratio: Ratio) -> str:
        if ratio.top.is_zero():
            return "0"
        (above, tops), (below, bottoms) = self._factored(ratio.top), self._factored(ratio.bottom)
        size = above / below
        size, divisor = (size, 1) if _decimal(size) else (fmpq(size.p), int(size.q))
        if not bottoms and divisor == 1:
            is_sum = [power for _, power in tops] == [1] and abs(size) == 1
            return self._sum(ratio.top / ratio.bottom) if is_sum else "-" * (size < 0) + self._product(abs(size), tops)
        top, bottom = self._product(abs(size), tops), self._product(fmpq(divisor), bottoms)
        is_product = len(bottoms) + (divisor != 1) > 1
        return "-" * (size < 0) + self.fraction(top, bottom, is_product=is_product)

    def condition(self, condition: Condition) -> str:
        signs, factors = condition.signs, []
        for polynomial, power in condition.factors:
            size, parts = self._factored(polynomial)
            signs = times(signs, NEGATIVE) if size**power < 0 else signs
            factors += [(part, power * k) for part, k in parts]
        sign = RELATIONS[signs].removesuffix(" 0")
        relation = self.relation("==" if sign == "=" else sign)
        if [power for _, power in factors] != [1]:
            return f"{self._product(fmpq(1), factors)} {relation} 0"
        terms = list(factors[0][0].terms())
        if len(terms) > 3:
            return f"{self._sum(factors[0][0])} {relation} 0"
        left, right = ({powers: abs(c) for powers, c in terms if side * c > 0} for side in (1, -1))
        sides = (self.ratio(self.ring.whole(self.ring.context.from_dict(side))) for side in (left, right))
        return f" {relation} ".join(sides)

    def _factored(self, polynomial: Polynomial) -> tuple[fmpq, Factors]:
        size, factors = self.ring.factor(polynomial)
        turned = []
        for factor, power in factors:
            scale = fmpq(-1 if len(factor) > 1 and factor(*self.typical) < 0 else 1)
            largest = max(map(abs, factor.coeffs()))
            if largest.p % 5 == 0 and all(_decimal(c / largest) for c in factor.coeffs()):
                scale *= largest
            size *= scale**power
            turned.append((factor / scale, power))
        return size, sorted(turned, key=lambda item: len(item[0]))

    def _product(self, size: fmpq, factors: Factors) -> str:
        words = [self._number(size)] * (size != 1 or not factors)
        for factor, power in factors:
            base = self._generator(factor) if len(factor) == 1 else f"{self.open}{self._sum(factor)}{self.close}"
            words.append(self.power(base, power) if power > 1 else base)
        return self.times.join(words)

    def _number(self, size: fmpq) -> str:
        return _decimal(size) or self.fraction(str(size.p), str(size.q), is_product=False)

    def _generator(self, polynomial: Polynomial) -> str:
        ring, index = self.ring, polynomial.degrees().index(1)
        if index < len(ring.names):
            return self.name(index)
        if index in ring.radicands:
            return self.call("sqrt", self.ratio(ring.whole(ring.radicands[index])))
        return self.call(ring.functions[index].name, self.ratio(ring.functions[index].argument))

    def _sum(self, polynomial: Polynomial) -> str:
        terms = sorted((self._factored(part) for part in self._summands(polynomial)), key=lambda term: term[0] < 0)
        text = " ".join(f"{'-' if size < 0 else '+'} {self._product(abs(size), factors)}" for size, factors in terms)
        return text[2:] if text[0] == "+" else "-" + text[2:]

    def _summands(self, polynomial: Polynomial) -> list[Polynomial]:
        """Parts that factor well. A chance p often comes as a·p + b·(1 − p), and a ratio r as a + b·(r − 1)."""
        ring = self.ring
        expanded = [ring.context.from_dict(dict([term])) for term in polynomial.terms()]
        if not 3 <= len(polynomial) <= MOST_REGROUPED:
            return expanded
        options = [expanded]
        for variable, degree in enumerate(polynomial.degrees()):
            at_0, at_1, x = polynomial.subs({variable: 0}), polynomial.subs({variable: 1}), ring.generators[variable]
            splits = [[at_0, polynomial - at_0], [at_1, polynomial - at_1]] if degree > 0 else []
            options += splits + [[at_1 * x, at_0 * (1 - x)]] * (degree == 1)
        best = min((parts for parts in options if not any(part.is_zero() for part in parts)), key=self._length)
        return [each for part in best for each in (self._summands(part) if self._is_sum(part) else [part])]

    def _is_sum(self, polynomial: Polynomial) -> bool:
        return len(polynomial) > 1 and [power for _, power in self.ring.factor(polynomial)[1]] == [1]

    def _length(self, parts: Sequence[Polynomial]) -> int:
        factors = [factor for part in parts for factor, _ in self.ring.factor(part)[1]]
        return len(parts) + sum(max(2 * sum(powers), 1) for factor in factors for powers in factor.monoms())


class Latex(Python):
    times, open, close = r"\,", r"\left(", r"\right)"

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
        return name if re.fullmatch("[A-Za-z]", name) else rf"\mathit{{{escape(name, 'latex')}}}"

    def call(self, function: str, argument: str) -> str:
        return rf"\sqrt{{{argument}}}" if function == "sqrt" else rf"\{function}\left({argument}\right)"

    def power(self, base: str, exponent: int) -> str:
        return f"{{{base}}}^{{{exponent}}}"

    def fraction(self, top: str, bottom: str, *, is_product: bool) -> str:
        return rf"\frac{{{self._bare(top)}}}{{{self._bare(bottom)}}}"

    def relation(self, sign: str) -> str:
        return LATEX_RELATIONS.get(sign, sign)

    def _bare(self, text: str) -> str:
        """Without brackets that enclose the whole."""
        depth = 0
        for bracket in re.finditer(r"\\left\(|\\right\)", text if text.startswith(self.open) else ""):
            depth += 1 if bracket[0] == self.open else -1
            if depth == 0:
                return text[len(self.open) : -len(self.close)] if bracket.end() == len(text) else text
        return text


def _decimal(value: fmpq) -> str | None:
    """A number as a short decimal, if it is one."""
    if value.q == 1:
        return str(value)
    return f"{int(value.p) / int(value.q):.6f}".rstrip("0") if 10**6 % value.q == 0 and abs(value) < 10**6 else None
