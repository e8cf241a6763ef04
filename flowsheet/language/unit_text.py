"""Reads a unit's text as names with exponents.

pint's own reader is not used: it evaluates arithmetic such as `m^9^9^9`, and takes `kJ/kg K` for kJ*K/kg.
"""

import re
import unicodedata
from fractions import Fraction

from flowsheet.diagnostics import InputError, input_error
from flowsheet.language.limits import MAX_UNIT_EXPONENT, MAX_UNIT_LENGTH
from flowsheet.language.words import SUPERSCRIPTS

Powers = list[tuple[str, Fraction]]

# Spellings in several words, which would otherwise be read as products.
_ONE_WORD = (
    (re.compile(r"(?:°|\bdeg(?:rees?)?) ?([CFKR])\b"), r"deg\1"),
    (re.compile(r"Δ ?(deg[CF]|K)\b"), r"delta_\1"),
    (re.compile(r"\b(bar|psi|[kM]Pa) ?(?:\(([ga])\)|([ga])\b)"), r"\1\2\3"),
    (re.compile(r"\b(mm|cm|in|m|ft) (Hg|H2O)\b"), r"\1\2"),
    (re.compile(r"\b(lb|kg|g)[-_ ]?mole?\b(?! ?\^|-?[0-9])"), r"\1mol"),
    (re.compile(r"\b(?:wt|mol|vol|mass) ?%"), "%"),
)
_PLAIN = str.maketrans({"·": "*", "⋅": "*", "×": "*", "−": "-", "–": "-", "º": "°", "˚": "°"})
_SUPERSCRIPT = re.compile(f"[{SUPERSCRIPTS}]+")
_NAME = re.compile(r" ?((?:[^\W\d](?:(?<=H)2(?=O))?)+|[%‰°])")
_DECIMAL = r"[+-]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)"
_EXPONENT = re.compile(rf" ?\^ ?(?:({_DECIMAL})|\( ?({_DECIMAL}) ?(?:/ ?([1-9][0-9]*) ?)?\))")
_ATTACHED_EXPONENT = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_ONE = re.compile(r" ?1(?![0-9.])| ?(?=/)")
_OPEN, _CLOSE, _DIVIDE = re.compile(r" ?\("), re.compile(r" ?\)"), re.compile(r" ?/(?! ?/)")
_MULTIPLY = re.compile(r" ?[*.-](?! ?/)| ?(?=[^\W\d]|[(%°])")


def powers_of(text: str) -> Powers:
    """The names in a unit's text, each with its exponent."""
    if len(text) > MAX_UNIT_LENGTH:
        raise input_error(f"this unit is longer than {MAX_UNIT_LENGTH} characters", hint="write it in fewer parts")
    plain = _SUPERSCRIPT.sub(lambda found: "^" + found[0], text.translate(_PLAIN))
    plain = " ".join(unicodedata.normalize("NFKC", plain).translate(_PLAIN).replace("**", "^").split())
    if plain in ("", "-"):
        return []
    for spelling, word in _ONE_WORD:
        plain = spelling.sub(word, plain)
    reader = _Reader(plain, text)
    powers = reader.product()
    if reader.at < len(plain):
        raise reader.unreadable()
    return powers


def quotient_text(powers: Powers) -> str:
    def side(sign: int) -> list[str]:
        kept = [(name, float(power * sign)) for name, power in powers if power * sign > 0]
        return [name if power == 1 else f"{name}^{power:g}" for name, power in kept]

    above, below = "*".join(side(1)) or "1", side(-1)
    if not below:
        return above
    return f"{above}/{below[0]}" if len(below) == 1 else f"{above}/({'*'.join(below)})"


class _Reader:
    def __init__(self, text: str, as_written: str) -> None:
        self._text = text
        self._as_written = as_written
        self.at = 0

    def product(self) -> Powers:
        powers = self._factor()
        divided = ambiguous = False
        while True:
            if self._take(_DIVIDE):
                divided = True
            elif self._take(_MULTIPLY):
                ambiguous |= divided
            else:
                break
            powers += [(name, -power if divided else power) for name, power in self._factor()]
        if ambiguous:
            hint = f"write [{quotient_text(powers)}], or put what multiplies before the '/'"
            raise input_error(
                f"the unit '{self._as_written}' is ambiguous: it is not clear how much is divided by", hint=hint
            )
        return powers

    def _factor(self) -> Powers:
        if self._take(_ONE):
            return []
        if self._take(_OPEN):
            powers = self.product()
            if not self._take(_CLOSE):
                raise self.unreadable()
        elif name := self._take(_NAME):
            powers = [(name[1], Fraction(1))]
            if attached := self._take(_ATTACHED_EXPONENT):
                return self._raised(powers, Fraction(attached[0]))
        else:
            raise self.unreadable()
        if exponent := self._take(_EXPONENT):
            return self._raised(powers, Fraction(exponent[1] or exponent[2]) / int(exponent[3] or 1))
        return powers

    def _raised(self, powers: Powers, exponent: Fraction) -> Powers:
        raised = [(name, power * exponent) for name, power in powers]
        if any(abs(power) > MAX_UNIT_EXPONENT for _, power in raised):
            raise input_error(
                f"the unit '{self._as_written}' has too large an exponent", hint=f"the limit is {MAX_UNIT_EXPONENT}"
            )
        return raised

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self._text, self.at)
        if found:
            self.at = found.end()
        return found

    def unreadable(self) -> InputError:
        hint = "join units with * and /, and raise each to one plain number, as in [W/(m^2*K)]"
        if self._text[self.at :].lstrip()[:1].isdigit():
            hint = "a unit holds no numbers but exponents; put the factor in the value"
        return input_error(f"cannot read the unit '{self._as_written}'", hint=hint)
