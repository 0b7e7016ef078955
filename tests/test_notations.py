"""Formulas as papers and other languages write them. Each is right, or is refused with the way out."""

import pickle
import random
import re

import numpy as np
import pytest
from scipy import special as sp
from test_formula import random_formula
from truth import python

import rhcore
from rhcore import FormulaError, Weight
from rhcore._formula.parser import parse
from rhcore._kernels.parser import read
from rhcore._piece.symbolic.evaluators import ArrayEvaluator
from rhcore._piece.symbolic.lowering import tree_of

x = np.array([0.3, 0.7, 1.6])
GIVEN = {"a": 2.0, "b": 3.0, "alpha": 0.5, "σ": 1.5, "omega_c": 4.0, "k_B": 5.0, "T": 0.25, "nu": 2.5, "x0": 0.125}

# Spellings are separated by two spaces or a new line.
SPELLINGS = [
    (np.exp(-x * x / 2), r"""\exp\left(-\frac{x^2}{2}\right)  $e^{-x^2/2}$  $$\mathrm{e}^{-\frac12x^2}$$
        \(e^{-\dfrac{x^2}2}\)  \[ {\rm e}^{-\tfrac{1}{2} x^{2}} \]  \exp\bigl\{-x^2/2\bigr\}
        \exp\!\Big[-\frac{x^2}{2}\Big].  {\displaystyle f(x)=e^{-{\frac {1}{2}}x^{2}}}  e^{-{x^2\over 2}}
        e^{-x^2/2}\,dx  e^{-t^2/2}\,\mathrm{d}t  exp(-x^2/2)*dx  w(x) = e^{-x^2/2}  y = exp(-x^2/2);
        f[x_] := Exp[-x^2/2]  f[t_Real]=E^(-t^2/2)  @(x) exp(-x.^2/2)  w = @(t) exp(-t.^2./2);
        lambda x: np.exp(-x**2/2)  x -> exp(-x^2/2)  w := x -> exp(-x^2/2);  (x) => Math.exp(-x*x/2)
        w <- function(x) exp(-x^2/2)  function(x) { exp(-x^2/2) }  Function[x, Exp[-x^2/2]]  x \mapsto e^{-x^2/2}
        std::exp(-0.5*x*x)  EXP(-5D-1*X**2)  exp(-0.5d0*x**2)  exp(-0.5_dp*x**2)  Exp[-5*^-1 x^2]  ℯ^(-x^2/2)
        exp(-omega^2/2)  exp(-energy^2/2)  e^{-\xi^2/2}  exp(-x_1^2/2)  exp(-x₁²/2)  w(ax) = exp(-ax^2/2)
        w(e) = exp(-e^2/2)  Exp[-\[Omega]^2/2]  exp(-lambda^2/2)  exp(-gamma^2/2)  e^{-\gamma^2/2}
        p(E) \propto e^{-E^2/2}  e^{-E^2/2}\,  \rho_0(\varepsilon) = e^{-\varepsilon^2/2}  exp(-Ω²/2)
        sympy.exp(-x**2/2)  \begin{equation} e^{-x^2/2}, \end{equation}"""),
    (x * x * np.exp(-x), r"""x^2e^{-x}  x^2\,e^{-x}  x^{2} \cdot e^{-x}  xxe^{-x}  x^2\exp(-x)  \frac{x^2\,dx}{e^x}
        dx\,x^2 e^{-x}"""),
    (x * 2**-x, r"x 2^{-x}  x\times2^{-x}  x*exp2(-x)  x*np.power(2, -x)  x Power[2, -x]"),
    (np.cbrt(x - 1), r"\sqrt[3]{x-1}  cbrt(x-1)  CubeRoot[x-1]  np.cbrt(x-1)  nthroot(x-1, 3)  Surd[x-1, 3]"),
    (np.maximum(1 - x, 0) ** 2 / 2, r"""½(1-x)_+^2  \frac12(1-𝑥)_{+}^2  (1-x)^2/2*(-∞<x<1)
        \frac{(1-x)^2}2\cdot 1_{x\in(-\infty,1]}\,"""),
    (2**0.5 * x, r"\sqrt2x  \sqrt{2}x  \sqrt[4]{4}\,x  x\sqrt 2  hypot(x, x)  \frac x{\sqrt\frac12}"),
    (np.cosh(x) ** -2, r"""\operatorname{sech}^2 x  \mathrm{sech}^{2}(x)  sech^2(x)  sech²x  \cosh^{-2}x
        \frac1{\cosh^2x}  cosh^-2(x)"""),
    (np.sin(2 * np.pi * x) ** 2, r"""\sin^2 2\pi x  \sin^{2}{\left(2 \pi x \right)}  sin^2(2 M_PI x)
        SIN(2*PI()*x)^2  sinpi(2x)^2"""),
    (np.sin(x) * np.cos(x) + 1, r"\sin x\cos x+1  sin x cos x + 1  \sin x \cdot \cos x + 1  \frac12\sin 2x + 1"),
    (np.sin(x * x) * np.exp(-x), r"\sin x^2 e^{-x}  \sin x^2\,e^{-x}  \sin x^2 / e^x"),
    (np.log(abs(x - 1)), r"""ln|x-1|  \ln\left|x-1\right|  \log\lvert x-1\rvert  \ln\bigl|x-1\bigr|
        -\ln\frac1{|x-1|}  \ln\vert x-1\vert"""),
    (abs(np.log(x)) * x, r"|ln|x|| x  x\left|\ln x\right|  |\ln x|\,x"),
    (np.log(np.cosh(x)), r"\ln\cosh x"),
    (np.log(x) ** 2, r"log^2 x  \ln^2(x)"),
    (np.log2(x), r"\log_2 x  \log_{2}(x)  Log[2, x]  math.log(x, 2)  log_2(x)  \ln x/\ln 2"),
    (np.sin(x) / x, r"""Sinc[x]  sympy.sinc(x)  np.sinc(x/pi)  \sin x/x  spherical_jn(0, x)  j_{0}(x)
        SphericalBesselJ[0, x]  sympy.jn(0, x)"""),
    (sp.gamma(x + 1), r"""\Gamma(x+1)  x!  (x)!  factorial(x)  scipy.special.gamma(x+1)  exp(gammaln(x+1))
        tgamma(x+1)  \Gamma\left(x+1\right)"""),
    (1 / x, r"beta(x, 1)  Beta[1, x]  1/\binom{x}{1}  x^{-1}\,"),
    (np.arctan(1 / x), r"""acot(x)  ArcCot[x]  \operatorname{arccot} x  atan2(1, x)  ArcTan[x, 1]  np.arctan2(1, x)
        \arctan\frac1x"""),
    (np.arctan2(x - 0.5, x - 1) + np.arctan2(-x, -1), "atan2(x - 0.5, x - 1) + atan2(-x, -1)"),
    (np.arccos(1 / (1 + x)), "asec(1+x)  ArcSec[1+x]  pi/2-arccsc(1+x)"),
    (np.arcsinh(1 / x), "acsch(x)  arsinh(1/x)  ArcCsch[x]  asech(x/hypot(1,x))  acoth(hypot(1,x))"),
    (np.clip(x, 0.5, 1), r"""np.clip(x, 0.5, 1)  np.minimum(np.maximum(x, .5), 1)  Max[0.5, Min[x, 1, 2]]
        max(0, 0.5, min(x, 1))"""),
    (np.where(x < 1, x, 2), r"""np.where(x < 1, x, 2)  x if x < 1 else 2  x<1 ? x : 2  If[x < 1, x, 2]  IF(x<1,x,2)
        ifelse(x >= 1, 2, x)  Piecewise[{{x, x < 1}}, 2]  Piecewise[{{x, x < 1}, {2, True}}]
        Piecewise((x, x < 1), (2, True))  piecewise(x < 1, x, 2)  Which[x < 1, x, True, 2]  x*(x<1) + 2*(x>=1)
        x.*(x<1) + 2.*~(x<1)  merge(x, 2.d0, x .lt. 1)  x Boole[x<1] + 2 UnitStep[x-1]
        x + (2-x) HeavisideTheta[x-1]  x + (2-x)\Theta(x-1)  x + (2-x)*np.heaviside(x-1,0)
        x if not x > 1 else 2 if x < 9 else 3  \begin{cases} x & x<1 \\ 2 & \text{otherwise} \end{cases}
        x\mathbf{1}_{x<1} + 2\chi_{[1,9)}(x)
        w(x)=\begin{cases}x,&\text{if } 0\le x<1,\\[2pt]2,&\text{for $x \geq 1$}.\end{cases}
        \left\{\begin{array}{ll} x & x\in[0,1) \\ 2 & \mbox{else} \end{array}\right."""),
    (np.array([0, 1, 0]), r"""0.5<x<1  (x>0.5)&(x<1)  x>0.5 && x<1  x > 0.5 and x < 1  1 ≥ x ≥ 0.5  |x-0.7|<0.1
        UnitBox[2x-1.5]  Boole[And[x>0.5, x<1]]  x==0.7  1-(x!=0.7)  np.logical_and(x>0.5, x<1)  1-((x<0.5)|(x>1))
        1-(x<0.5 || |x|>1)  np.where((x>0.5)*(x<1), 1, 0)  Piecewise[{{1, 0.5 < x < 1}}]  (x>=0.7)*(x<=0.7)"""),
    (np.array([0, 0, 0.6**0.5]), r"""(x>1)*sqrt(x-1)  2*sqrt(x-1)*(x>1)/2  sqrt(x-1) UnitStep[x-1]
        np.where(x>1, sqrt(x-1), 0)"""),
    (sp.k0(x), r"""K_0(x)  K_{0}\left(x\right)  K₀(x)  K0(x)  k0(x)  kv(0, x)  scipy.special.kn(0, x)  besselk(0,x)
        BesselK[0, x]  BesselK(0, x)  besselK(x, 0)  k0e(x)*exp(-x)  special.kve(0, x)/e^x  std::cyl_bessel_k(0, x)
        \mathrm{K}_0(x)"""),
    (sp.jv(0.5, x) ** 2, r"J_{1/2}^2(x)  J_{\frac12}(x)^2  jv(0.5, x)**2  BesselJ[1/2, x]^2  Y_{-1/2}(x)^2"),
    (sp.i1(x), r"I_1(x)  i1(x)  iv(1, x)  besseli(-1, x)  i1e(x)*e^x  -ive(1, -x)*e^x"),
    (sp.y0(x), r"Y_0(x)  y0(x)  yv(0, x)  bessely0(x)  BesselY[0, x]"),
    (sp.spherical_kn(1, x) - sp.spherical_in(1, x) - sp.spherical_yn(2, x),
     r"""spherical_kn(1, x) + spherical_in(1, -x) + spherical_yn(2, -x)"""),
    (sp.airy(x)[0], r"""\mathrm{Ai}(x)  \operatorname{Ai} x  Ai(x)  AiryAi[x]  airy(x)  airy(0, x)
        scipy.special.airy(x)[0]"""),
    (sp.airy(x)[3], "AiryBiPrime[x]  airy(3, x)  airy(x)[3]"),
    (sp.exp1(x), r"""E_1(x)  E1(x)  exp1(x)  expint(x)  expint(1,x)  expn(1, x)  ExpIntegralE[1, x]  Ei(1, x)
        -\mathrm{Ei}(-x)  -expi(-x)  -std::expint(-x)"""),
    (sp.erfcx(x - 1), "erfcx(x-1)  erfc_scaled(x-1)"),
]  # fmt: skip
WITH_PARAMETERS = [
    (r"x^\alpha e^{-ax}", x**0.5 * np.exp(-2 * x)),
    (r"ax^{2}+bx", 2 * x * x + 3 * x),
    (r"\frac{1}{\sigma\sqrt{2\pi}}e^{-\frac{(x-x_0)^2}{2\sigma^2}}",
     np.exp(-((x - 0.125) ** 2) / 4.5) / 1.5 / (2 * np.pi) ** 0.5),
    (r"J(\omega) = 2\alpha\omega e^{-\omega/\omega_c}", x * np.exp(-x / 4)),
    (r"\omega\coth\frac{\omega}{2k_BT}", x / np.tanh(x / 2.5)),
    (r"ω/ω_c", x / 4),
    (r"f(x; a, \nu) = K_\nu(ax)", sp.kv(2.5, 2 * x)),
    (r"w^{(a,b)}(x) = (2-x)^a(1+x)^b", (2 - x) ** 2 * (1 + x) ** 3),
    (r"\sin ax", np.sin(2 * x)),
    ("np.where(a > b, log(-x), x)", x),
]  # fmt: skip


def values_of(text, parameters=None):
    with np.errstate(all="ignore"):
        return ArrayEvaluator(tree_of(parse(text, "w", parameters or ()), parameters))(x)


@pytest.mark.parametrize(
    ("text", "truth"), [(text, truth) for truth, texts in SPELLINGS for text in re.split(r"\s*\n\s*|  +", texts)]
)
def test_spellings(text, truth):
    np.testing.assert_allclose(values_of(text), truth, rtol=1e-13, atol=0)


@pytest.mark.parametrize(("text", "truth"), WITH_PARAMETERS)
def test_spellings_with_parameters(text, truth):
    np.testing.assert_allclose(values_of(text, GIVEN), truth, rtol=1e-13, atol=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("epx(-x)", "did you mean exp"), ("sqr(x)", "did you mean sqrt"), ("besslk(0, x)", "did you mean besselk"),
        ("exp(-omega)*omgea", "did you mean omega"), ("exp(-ax)", r"did you mean a\*x"),
        (r"e^{-ax}", r"did you mean a\*x"), ("xexp(-x)", r"did you mean x\*exp"), ("sinx", r"did you mean sin\(x\)"),
        ("exp(-x2)", r"did you mean x\^2"), ("exp(-kt)", r"w\(kt\) ="), ("exp(-omegat)", r"omega\*t"),
        ("exp(-beta*E)", "give beta"), (r"\sqrt{E}e^{-E/T}", "give T"), (r"\farc{1}{x}", r"did you mean \\frac"),
        ("w(t) = exp(-x)", "two variables, t and x"), ("exp(-beta*x)", "give beta a value"),
        (r"\gamma(1+x)", "give gamma a value"), ("f(x, a) = a x", "give a a value"),
        ("zeta(3)", "not a known function"), ("exp(-0,5*x^2)", "decimal comma.*0 >>> ,5"), ("2,5*x", "decimal comma"),
        (r"0{,}5\,x", "decimal comma"), ("max(x, 0,5)", "decimal comma"), ("heaviside(x-0,5)", "decimal comma"),
        ("x^(1,5)", "decimal comma"), ("sin^-1(x)", r"asin\(x\) for the inverse.*1/sin"), (r"\cosh^{-1} x", "acosh"),
        ("tan⁻¹(x)", "atan"), (r"\Gamma^{(2)}(x)", "derivative"), ("exp^(-x)", "not both"),
        ("log(x, 2)", "which argument is the base"), ("sinc(x)", r"two conventions.*np\.sinc"),
        ("ATAN2(1, x)", r"atan2\(y, x\)"), ("x*besselK(1, 2)", "order, argument"), ("special.airy(x)", "say which"),
        ("sp.jn(1, x)", "spherical"), ("besselk(x, 0)", "order comes first"), ("besselk(x)", "takes 2 arguments"),
        ("besselk(0, x, 1)", "kve"), ("jv(1000, x)", "limit is 100"), ("expint(0.5, x)", "0, 1, 2"),
        ("K(x)", "needs its order"), (r"\theta(x-1)", "heaviside"), ("x*inf", "support"), (r"\sin x/2", "brackets"),
        (r"\ln x (1-x)", "brackets"), ("sin 2*x", "brackets"), (r"\sin\frac{\pi}{2}x", "brackets"),
        ("ln|x|^2", "brackets"), (r"e^{-x}, \quad x>0", "as the support"),
        (r"e^{-x} \quad x \in [0,1]", "as the support"), ("exp(-x) for x > 0", "as the support"),
        (r"\int_0^1 x\,dx", "integral sign"), ("=EXP(-A1^2)", "leave out the ="), ("Q(x) = x^4", "give it as Q"),
        (r"2\frac12 x", "mixed number"), ("x!!", "factorial"), ("0<x>1", "chain"), ("np.where(x, 1, 2)", "a condition"),
        (r"\frac{x}", "braces"), (r"e^{-x/2\pi}", "ambiguous"),
        ("np.piecewise(x, [x<0, x>=0], [1, 2])", r"piecewise\(condition"), (r"\frac{1}{1+x^^2}", r"1\+x\^ >>> \^2"),
        (r"\frac{x}{\sqrt{-1}}", r">>> .*sqrt"), ("ln " * 600 + "x", "nested"),
        ("0<(" * 20 + "x" + ")<1" * 20, "nested"),
        ("cbrt(" * 30 + "x" + ")" * 30, "nested"),
    ],
)  # fmt: skip
def test_what_is_in_doubt_is_refused(text, message):
    with pytest.raises(FormulaError, match=message):
        Weight(text, support=(0, 1))


def test_plain_formulas_keep_their_meaning():
    np.testing.assert_allclose(values_of("1d-3"), x - 3, rtol=1e-15, atol=0)
    np.testing.assert_allclose(values_of(r"2d-1\cdot x", {"d": 5.0}), 10 - x, rtol=1e-15, atol=0)
    with pytest.warns(rhcore.RHCoreWarning, match="read as a product"):
        np.testing.assert_allclose(values_of("log[10](x)"), np.log(10) * x, rtol=1e-15, atol=0)
    with pytest.warns(rhcore.RHCoreWarning, match="is read as"):
        values_of("w(x) = e^-x^2/2")


def test_a_plain_formula_loads_no_translation():
    script = "import sys, rhcore; rhcore.gauss('x*exp(-x^2)*x', 3); print(*sys.modules)"
    assert not {"rhcore._formula.translation", "scipy"} & {*python("-c", script).stdout.split()}


def test_sympy_expressions():
    s = pytest.importorskip("sympy")
    z, e, a, omega = s.symbols(r"z E gamma \omega_0")
    for expression in [
        s.exp(-(z**2) / 2) / s.sqrt(2 * s.pi), s.Float(1 / 3) * z ** s.Rational(-2, 3) - 1 / (1 + z), e * s.E**-e * s.E,
        s.Piecewise((omega, (omega > 0.5) & (omega < 1)), (2, True)), s.sinc(z) + s.jn(1, z) + s.Heaviside(z - 1),
        s.besselk(0, z) * s.airyai(z) + s.expint(2, z) - s.Ei(z), s.Max(z, 1, z**2) * abs(z - 1), (-z) ** 3 * -(2**-z),
        s.Lambda(a, s.gamma(a)), s.Poly(z**2 + 1), s.log(z + 1, 2) * s.acot(z), s.Dummy() ** 2,
    ]:  # fmt: skip
        body = expression.expr if isinstance(expression, s.Lambda) else expression.as_expr()
        weight = pickle.loads(stored := pickle.dumps(Weight(Q=expression, support=(0, 2))))
        truth = [float(body.subs(*body.free_symbols, t)) for t in x]
        np.testing.assert_allclose(-np.log(weight(x)), truth, rtol=1e-13, atol=1e-15)
        assert b"sympy.core" not in stored
    batch = Weight(s.gamma(a) * s.exp(-a * z**2), parameters={a: [1, 3]})
    np.testing.assert_allclose(
        rhcore.gauss(batch, 3).weights.sum(-1), np.sqrt([np.pi, 4 * np.pi / 3]), rtol=1e-14, atol=0
    )
    for expression, message in [
        (e * z, "one variable"),
        (s.zeta(z), "lambdify"),
        (s.I * z, "lambdify"),
        (s.Function("step")(z), "lambdify"),
    ]:
        with pytest.raises(FormulaError, match=message):
            Weight(expression)


@pytest.mark.filterwarnings("ignore::rhcore.RHCoreWarning")
def test_any_mixture_of_notations_gives_a_weight_or_a_library_error():
    rng, accepted = random.Random(7), 0
    texts = [text for _, texts in SPELLINGS for text in re.split(r"\s*\n\s*|  +", texts)]
    pieces = sorted({piece for text in texts for piece in re.findall(r"\\?[a-zA-Z]+|\S", text)})
    for _ in range(1500):
        words = re.findall(r"\\?[a-zA-Z]+|.", rng.choice(texts))
        for _ in range(rng.choice([1, 1, 2, 4])):
            place = rng.randrange(len(words) + 1)
            words[place : place + rng.randrange(3)] = rng.choice([[], [rng.choice(pieces)], [rng.choice(texts)]])
        try:
            Weight("".join(words), support=rng.choice([(-np.inf, np.inf), (0, 1), (1, np.inf)]))
            accepted += 1
        except rhcore.RHCoreError:
            pass
    assert accepted > 120


@pytest.mark.filterwarnings("ignore::rhcore.RHCoreWarning")
def test_the_translation_keeps_the_meaning_of_a_plain_formula():
    rng, compared = random.Random(8), 0
    for _ in range(600):
        text = list(random_formula(rng, rng.randrange(4)))
        for _ in range(rng.choice([0, 1, 2])):
            text.insert(rng.randrange(len(text) + 1), rng.choice([*"^*/-+. x2⁴√", "|x|", "(x)", "e"]))
        try:
            read(text := "".join(text), (), True)
            plain = values_of(text)
        except FormulaError:
            continue
        np.testing.assert_array_equal(values_of(f"{text};"), plain, text)
        compared += 1
    assert compared > 200
