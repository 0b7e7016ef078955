"""Calls whose meaning depends on the language. Where nothing tells which that is, they are refused."""

from rhcore._formula.words import Word, Words, has_variable, word_at

_AIRY = ("airyai", "airyaiprime", "airybi", "airybiprime")
_SYMPY, NUMPY = ("sympy", "sym"), ("np", "numpy", "scipy", "special", "torch", "jnp")


def root_of_degree(degree: Words) -> str:
    """The function for it. An odd root of a negative number is real."""
    return "odd_root" if len(degree) == 1 and degree[0].text.isdecimal() and degree[0].text[-1] in "13579" else "root"


def by_convention(
    name: str, arguments: list[Words], function: Word, is_mathematica: bool, rest: Words
) -> tuple[str, list[Words]]:
    """The function and the order of its arguments, where languages differ on them."""
    typed, module, is_pair = function.text, function.module, len(arguments) == 2
    if name == "sinc":
        if module not in (*NUMPY, *_SYMPY, "mp", "mpmath") and not is_mathematica:
            raise function.error(
                "sinc has two conventions; write sin(x)/x or Sinc[x] for the one, and sin(pi*x)/(pi*x) or np.sinc(x) "
                "for the other"
            )
        return "normalised_sinc" if module in NUMPY else "unnormalised_sinc", arguments
    if name in ("log", "ln") and is_pair:
        if not (is_mathematica or function.subscript or module in (*_SYMPY, "math", "mp", "mpmath")):
            raise function.error("languages differ on which argument is the base; write log(x)/log(b)")
        return "log_to_base", arguments[::-1] if is_mathematica and not function.subscript else arguments
    if name == "nthroot" and is_pair:
        return root_of_degree(arguments[1]), arguments
    if name == "arctan" and is_pair and is_mathematica:
        return "atan2", arguments[::-1]
    if typed == "ATAN2":
        raise function.error("Fortran and spreadsheets differ on the order of these arguments; write atan2(y, x)")
    if typed in ("jn", "yn") and module in (*_SYMPY, "sp"):
        if module == "sp":
            raise function.error(
                f"{typed} is spherical in SymPy but not in SciPy; write spherical_{typed} or {typed[0]}v"
            )
        return f"spherical_{typed}", arguments
    if typed[:-1] in ("bessel", "BESSEL") and typed[-1].isupper() and is_pair:  # R and spreadsheets have the order last
        if not any(map(has_variable, arguments)):
            raise function.error(f"languages differ on the order of these arguments; write {name}(order, argument)")
        return name, arguments[::-1] if has_variable(arguments[0]) else arguments
    if name == "expint" and module == "std":
        return "ei", arguments
    if name == "airy" and (
        is_pair or module or word_at(rest, 0).text == "["
    ):  # MATLAB's airy(k, x), SciPy's airy(x)[k]
        which = arguments[0] if is_pair else rest.pop(0).items if word_at(rest, 0).text == "[" else []
        if [word.text for word in which] not in (["0"], ["1"], ["2"], ["3"]):
            raise function.error("say which is meant: airyai, airyaiprime, airybi or airybiprime")
        return _AIRY[int(which[0].text)], arguments[is_pair:]
    return name, arguments
