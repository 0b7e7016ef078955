"""Finds spellings that have one meaning but are often typed with another in mind."""

from collections.abc import Collection, Iterator

from rhcore._kernels.parser import Token

_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")
_NAMES = ("name", "call")
_CONSTANT_NAMES = ("e", "pi", "Pi", "π")


def doubtful_readings(
    formula: str, tokens: list[Token], is_weight: bool, variable: str, parameters: Collection[str]
) -> Iterator[str]:
    """A sentence for each, on how it was read. The tokens are those of a formula that has been parsed."""
    for i, token in enumerate(tokens):
        if token.text == "^" and (stop := _end_of_intended_exponent(tokens, i, is_weight)):
            cut, end = (tokens[place].start for place in stop)
            start = tokens[_start_of_base(tokens, i)].start
            base, exponent, rest = formula[start : token.start], formula[tokens[i + 1].start : cut], formula[cut:end]
            yield (
                f"{formula[start:end].strip()} is read as ({base}^({exponent})){rest.strip()}; write that to be rid of "
                f"this warning, or {base}^({exponent}{rest.strip()}) if the exponent goes on"
            )
        if variable == "E" and token.kind == "number" and ("E+" in token.text or "E-" in token.text):
            yield f"{token.text} is read as the number {float(token.text):g}; write * before E if it is the variable"
        if token.text == "log" and [each.text for each in tokens[i + 1 : i + 5 : 2]] == ["[", "]"]:
            base = tokens[i + 2].text
            if tokens[i + 4].text == "(":  # Maple's logarithm to a base
                yield f"log[{base}](...) is read as a product; write log(...)/log({base}) for that base"
        is_lone_e = token.text == "e" and tokens[i + 1].text != "^" and tokens[i + 1].kind != "superscript"
        if is_lone_e and not variable and "e" not in parameters:
            yield "e is read as Euler's number, so the formula is a constant; use another letter for the variable"
            return


def _end_of_intended_exponent(tokens: list[Token], caret: int, is_weight: bool) -> tuple[int, int] | None:
    """Where the exponent ends, and where it may have been meant to: in e^-x^2/2, e^-2*x, x^1/2 or x^3/2."""
    first = caret + 1 + (tokens[caret + 1].text in ("+", "-"))
    if tokens[caret + 1].text in _OPENING:
        return None
    cut = _end_of_power(tokens, first)
    operator = tokens[cut]
    if operator.text not in ("*", "/") or operator.after_space or tokens[cut + 1].after_space:
        return None
    end = _end_of_power(tokens, cut + 1)
    exponent, operand = tokens[first:cut], tokens[cut + 1 : end]
    by_a_number = operator.text == "/" and not any(token.kind in _NAMES for token in operand)
    if any(token.kind in _NAMES and token.text not in _CONSTANT_NAMES for token in exponent):
        is_doubtful = by_a_number
    elif tokens[caret - 1].text in ("e", "E") and first > caret + 1:
        is_doubtful = operator.text == "*" or by_a_number
    elif by_a_number and len(exponent) == 1 and exponent[0].kind == "number":
        # Nobody writes a first power. Halving an odd power is usual in a sum, and pointless in a weight's factor.
        power, is_halved = float(exponent[0].text), [token.text for token in operand] == ["2"]
        is_doubtful = power == 1 or (is_weight and is_halved and power % 2 == 1 and _is_a_factor(tokens, caret))
    else:
        is_doubtful = False
    return (cut, end) if is_doubtful else None


def _end_of_power(tokens: list[Token], place: int) -> int:
    """The place after the signed atom that starts here, with its exponents."""
    while tokens[place].text in ("+", "-", "√"):
        place += 1
    if tokens[place].kind in _NAMES and len(tokens[place].text) > 1 and tokens[place + 1].text in _OPENING:
        place += 1
    if tokens[place].text == "|":
        place = next((i for i in range(place + 1, len(tokens)) if tokens[i].text == "|"), place)
    place = min(_partner(tokens, place, 1) + 1, len(tokens) - 1)
    if tokens[place].text == "^":
        return _end_of_power(tokens, place + 1)
    return place + (tokens[place].kind == "superscript")


def _start_of_base(tokens: list[Token], caret: int) -> int:
    if tokens[caret - 1].text == "|":
        return max(i for i in range(caret - 1) if tokens[i].text == "|")
    place = _partner(tokens, caret - 1, -1)
    is_call = place < caret - 1 and place > 0 and tokens[place - 1].kind in _NAMES and len(tokens[place - 1].text) > 1
    return place - is_call


def _nesting(token: Token) -> int:
    return (token.text in _OPENING) - (token.text in _CLOSING)


def _partner(tokens: list[Token], place: int, direction: int) -> int:
    """The bracket that matches the one here; for any other token, its own place."""
    depth = _nesting(tokens[place])
    while depth * direction > 0:
        place += direction
        depth += _nesting(tokens[place])
    return place


def _is_a_factor(tokens: list[Token], caret: int) -> bool:
    """Whether the formula is a product, with this power outside every bracket."""
    depth = 0
    for i, token in enumerate(tokens):
        depth += _nesting(token)
        is_sum = depth == 0 and token.text in ("+", "-") and i > 0 and tokens[i - 1].text not in ("^", "*", "/")
        if is_sum or (i == caret and depth):
            return False
    return True
