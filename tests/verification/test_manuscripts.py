import json
import pickle
from importlib import import_module
from pathlib import Path

import pytest

import reliq as rq
from reliq.cli import main

MAIN = r"""\documentclass{article}
\usepackage{amsmath,mine}
\numberwithin{equation}{section}
\newcommand{\surv}[2][t]{e^{-#2 #1}}
\def\be{\begin{equation}}\def\ee{\end{equation}}
\let\oldfrac\frac \renewcommand{\frac}[2]{\oldfrac{#1}{#2}}
\begin{document}
\section{One part} % $$ 1 = 2 $$
Its reliability function and its density, for $t > 0$, are
\begin{align}
  R(t) &= \surv{\lam}, \label{eq:r} \\
  f(t) &= \lam \surv{\lam}. \nonumber
\end{align}
\input{parts/pair}
\begin{table}\caption{Times}\label{tab:times}
\begin{tabular}{ll} alpha & hot \\ 0.5 & 1.228 \\ \end{tabular}
\end{table}
\begin{verbatim} \[ a = 1 = 2 \] \end{verbatim}
\end{document}
"""
PAIR = r"""\section{A pair}
\be \label{eq:hot}
  R(t) = 1 - q^2
\ee
where $q = 1 - \surv{\lam}$. Its mean is
\begin{subequations}\begin{align}
  \MTTF &= \int_0^\infty (2\surv{\lam} - \surv{2\lam})\,dt \label{eq:mttf} \\
        &= \frac{2}{\lam} - \frac{1}{2\lam} \notag \\
        &= \frac{5}{2\lam}
\end{align}\end{subequations}
"""


@pytest.fixture
def paper(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "pair.tex").write_text(PAIR)
    (tmp_path / "mine.sty").write_text(r"\newcommand\lam{\lambda}\DeclareMathOperator{\MTTF}{MTTF}")
    (tmp_path / "main.tex").write_text(MAIN)
    return rq.Manuscript(tmp_path / "main.tex")


@pytest.fixture
def audit(tmp_path):
    def audit(text, name="paper.md"):
        (tmp_path / name).write_text(text, "utf-8")
        return rq.Manuscript(tmp_path / name).verify(seconds=20).verdicts

    return audit


def findings(verdicts):
    return [label.rpartition(": ")[2] for label, verdict in verdicts.items() if verdict.status == "refuted"]


def test_equations_and_tables_by_label_or_number(paper):
    assert paper.keys() == ["eq:r", "1.1", "eq:hot", "2.1", "eq:mttf", "2.2a", "2.2b", "tab:times", "Table 1"]
    pair = rq.Exponential("lambda").improve(rq.Hot())
    assert rq.verify(paper["eq:hot"], pair.reliability()).status == "proved" and paper["(2.1)"] == paper["eq:hot"]
    assert "from its form 2 to its form 3" in " ".join(rq.verify(paper["eq:mttf"], pair.mttf()).notes)
    assert rq.compare_table(paper["tab:times"], rq.fractile_table(rq.Exponential(1), {"hot": rq.Hot()}, [0.5]))
    assert rq.Study("CI").claim("(1.1)", paper["eq:r"], rq.Exponential("lambda").reliability()).verify()
    with pytest.raises(rq.ReadError, match="Did you mean 'eq:mttf'"):
        paper["eq:mtf"]


@pytest.mark.slow
def test_the_command(paper, tmp_path, capsys):
    assert main(["verify", str(paper.path), "-o", str(tmp_path / "out")]) == 1
    assert "parts/pair.tex, line 7, (2.2b): step 2: Refuted" in capsys.readouterr().out
    written = json.loads((tmp_path / "out" / "audit.json").read_text())
    (finding,) = [claim for claim in written["claims"] if claim["status"] == "refuted"]
    assert (finding["file"], finding["line"], finding["number"], written["format"]) == ("parts/pair.tex", 7, "2.2b", 1)
    (tmp_path / "parts" / "pair.tex").write_text(PAIR.replace("{5}", "{3}") + r"\[ \nabla x = 0 \]")
    assert main(["verify", str(paper.path), "-o", str(tmp_path / "out")]) == 0
    assert "0 findings" in (said := capsys.readouterr().out) and "1 not checked" in said
    assert not pickle.loads(pickle.dumps(paper.verify())).holds


@pytest.mark.slow
def test_the_missing_factor_in_burr_x(audit):
    """Equations (1) to (4) of Migdadi and Al-Batah (2014), as printed."""
    after = r", \quad t > 0, \lambda, \theta > 0"
    density = r"2\theta\lambda e^{-\lambda t^2} (1 - e^{-\lambda t^2})^{\theta-1}"
    verdicts = audit(
        rf"""The cdf and the reliability function:
        $$F(t; \lambda, \theta) = (1 - e^{{-\lambda t^2}})^\theta{after} \tag{{1}}$$
        $$R(T; \lambda, \theta) = 1 - (1 - e^{{-\lambda t^2}})^\theta{after} \tag{{2}}$$
        From these come the density and the hazard,
        $$f(t; \lambda, \theta) = {density}{after} \tag{{3}}$$
        $$h(t; \lambda, \theta) = \frac{{{density}}}{{1 - (1 - e^{{-\lambda t^2}})^\theta}}{after} \tag{{4}}$$"""
    )
    assert [x.status for x in verdicts.values()] == ["proved", "proved", "refuted", "refuted"]
    assert [x.notes[0] for x in verdicts.values() if not x] == ["It lacks a factor t."] * 2


WEIBULL = {
    "cdf": ("F(x)", "1 - e^{-(x/b)^a}", "1 - e^{-x^a/b}"),
    "survival function": ("S(x)", "e^{-(x/b)^a}", "e^{-a x/b}"),
    "density": ("f(x)", r"\frac{a}{b} (x/b)^{a-1} e^{-(x/b)^a}", r"a (x/b)^{a-1} e^{-(x/b)^a}"),
    "hazard": ("h(x)", r"\frac{a}{b} (x/b)^{a-1}", r"\frac{a}{b} (x/b)^{a}"),
    "quantile": ("Q(p)", r"b [-\ln(1 - p)]^{1/a}", r"b [-\ln(1 - p)]^{a}"),
    "moment": ("E[X^k]", r"b^k \Gamma(1 + k/a)", r"b^k \Gamma(k/a)"),
    "variance": (r"\mathrm{Var}(X)", r"b^2 [\Gamma(1 + 2/a) - \Gamma^2(1 + 1/a)]", r"b^2 \Gamma(1 + 2/a)"),
}


@pytest.mark.slow
@pytest.mark.parametrize("wrong", [None, *WEIBULL])
def test_the_odd_one_out(audit, wrong):
    rows = [f"$${name} = {forms[role == wrong]}$$" for role, (name, *forms) in WEIBULL.items()]
    verdicts = audit("\n".join(["The cdf, the survival function, the hazard and so on, for $x > 0$, are", *rows]))
    assert findings(verdicts) == [wrong] * bool(wrong)
    assert wrong or all(verdicts.values())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # reliaR's manual, the generalized exponential, which has a factor x too many
        (
            r"It has density $$f(x; \alpha, \lambda) = \alpha \lambda x\; e^{-\lambda x} \; \left\{1-e^{-\lambda x} "
            r"\right\}^{\alpha -1};\; (\alpha, \lambda) > 0, x > 0.$$",
            "density",
        ),
        # SciPy 1.10's tutorial, the truncated exponential, whose moments lack the divisor
        (
            r"For $0\leq x\leq B$, $$f(x;B) = \frac{e^{-x}}{1-e^{-B}}$$ $$\mu_{n}^{\prime}=\Gamma(1+n)-\Gamma(1+n,B)$$",
            "moment",
        ),
        ("$$m = (a + b)^2 = a^2 + ab + b^2$$", "step 1"),
        (r"The cdf is $$F(t) = 2 - 2e^{-a t}, \quad t > 0$$", "cdf"),
        (r"The cdf is $$F(t) = 1 - 3e^{-a t} + 2e^{-a t / 2}, \quad t > 0$$", "cdf"),
        (r"The density is $$f(t) = 4a e^{-a t} - 6a e^{-2 a t}, \quad t > 0$$", "density"),
        (r"$$m = \int_0^\infty \frac{e^{-y}}{1 + a y} dy = \sum_{k=0}^\infty (-a)^k k!$$", "step 1"),
        (r"$$R(t) = e^{-2at}$$ and so $$MTTF = \int_0^\infty R(t) dt = \frac{1}{a}$$", "step 1"),
    ],
)
def test_findings(audit, text, expected):
    assert findings(audit(text)) == [expected]


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        r"$$F(t) = 1 - e^{-at}$$ The reliability of the parallel system is $$R(t) = 2e^{-at} - e^{-2at}$$",
        r"The Weibull cdf is $$F(x) = 1 - e^{-b x^a}$$ and the gamma pdf is $$f(x) = b^a x^{a-1} e^{-bx}/\Gamma(a)$$",
        r"$$s = \sum_{k=0}^\infty p^k = \frac{1}{1 - p}$$",
        r"$$s = \sqrt{(1 - p)^2} = 1 - p$$",
        r"$$s = \sin(\pi n) + n = n$$",
        r"$$e^{-\rho t} = 2e^{-t} - e^{-2t}$$ $$x^2 = 1 - x$$",
        r"Take $q = 1 - p$. Much follows. Here is some. And more. $$R = p^2 + 2pq = 1 - q^2$$",
        r"With $a + b = 1$, $$m = 2a + 2b + ab = 2 + ab$$",
        r"$$h(t) = \frac{f(t)}{R(t)} = -\frac{R'(t)}{R(t)}$$",
        r"The density is $$f(x) = C x e^{-x}, \quad x > 0$$",
        r"The density is $$f(x) = a x^{a - 1}$$",
        r"The reliability is $$R(t) = \sum_{i=1}^m p_i e^{-a_i t} + \sum_{i=1}^m q_i e^{-2 a_i t}, \quad t > 0$$",
        r"$$u = \nabla a$$ The cdf is $$F(x) = 1 - e^{-u a x}$$ and the density $$f(x) = u^2 e^{-u a x}$$",
        r"$$u(a, b) = 2ab$$ The cdf is $$F(x) = 1 - e^{-u a b x}$$ and the density $$f(x) = u^2 e^{-u a b x}/2$$",
        r"The cdf is $$F(t) = (1 + b)(1 - e^{-t}) - b (1 - e^{-t})^2, \quad t > 0$$",
        r"$$m = \frac{\sqrt{\pi}}{2 a} = \frac{0.886}{a}$$",
        r"For a part, $$R(t) = e^{-at}$$ For two in parallel, $$MTTF = \int_0^\infty R(t) dt = \frac{3}{2a}$$",
        r"The cdf is $$F(x) = 1 - \exp(-b/a (e^{ax} - 1))$$ $$f(x) = be^{ax}\exp(-b/a (e^{ax} - 1)), x > 0$$",
    ],
)
def test_nothing_right_is_accused(audit, text):
    assert (verdicts := audit(text)) and findings(verdicts) == []


EXPONENTIAL = r"The pdf of $X$ is $$f(x) = a e^{-a x}, \quad x > 0.$$ "


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (EXPONENTIAL + r"For $a = 2$ the mean is $$E(X) = 1/2$$", "at a = 2"),
        (r"For $b=1$, the pdf is $$f(x) = a e^{-a x}$$ For $b=2$, the cdf is $$F(x) = 1 - e^{-a x^2}$$", None),
        (EXPONENTIAL + r"Its square $Y$ has $$E(Y) = 2/a^2$$", "another law"),
        (r"The cdf is $$G(x) = 1 - e^{-a x}, \quad x > 0$$ Its square has $$E(X) = \frac{3}{2a}$$", "another law"),
        (r"The cdf is $$F(x) = e^{-a/x}$$ The reversed hazard rate is $$h(x) = a/x^2$$", "revers"),
        (
            r"The pmf is $$f(x) = (1 - q) q^x$$ and the cdf is $$F(x) = 1 - q^{x + 1}$$",
            "follows from the probability function",
        ),
        (EXPONENTIAL + r"For small $x$, the cdf is $$F(x) = a x$$", "small"),
        (EXPONENTIAL + r"Given survival to age 1, its mean is $$E(X) = 1 + 1/a$$", "Given survival"),
        (r"The pdf is $$f(x) = x^{a-1} e^{-x}/\Gamma(a)$$ and the cdf $$F(x) = \Gamma(a, x)/\Gamma(a)$$", "lower"),
        (r"$$R = p^3 + 3p^2 q = 1 - q^3 - 3p q^2$$", "p + q = 1"),
        (r"The states are binary, so $$s = 1 - (1 - a b)(1 - a c) = a b + a c - a b c$$", "binary"),
        (r"The median $m$ is given by $$F(m) = 1 - e^{-a m} = e^{-a m}$$", "equation to solve"),
        (r"The pdf is $$f(x) = \pi a e^{-ax} + (1 - \pi) b e^{-bx}, \quad x > 0, a > b$$", None),
    ],
)
def test_what_the_prose_excuses(audit, text, reason):
    verdicts = audit(text)
    assert findings(verdicts) == [] and any((reason or "") in x.reason for x in verdicts.values())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"The cdf is $$F(x) = 1 - e^{-\beta x^2}$$ with $\beta > 0$. So $$f(x) = \beta e^{-\beta x}$$", "density"),
        (r"They are $$F(x) = 1 - e^{-a x^2}, \qquad f(x) = 2a e^{-a x^2}$$", "density"),
        (EXPONENTIAL + r"The cdf is $$F(x) = -e^{-a x}$$", "cdf"),
        (EXPONENTIAL + r"The cdf is $$F(x) = 1 - e^{a x}$$", "cdf"),
        (r"The pdf is $$f(t) = e^{-a t}, \quad t > 0.$$", "density"),
        (EXPONENTIAL + r"$$\mu_r' = \mathbb{E}(X^r) = r!/a^{r + 1}$$", "moment"),
        (EXPONENTIAL + r"$$m = \int_0^\infty x^rf(x)dx = r!/a^{r + 1}$$", "step 1"),
        (EXPONENTIAL + r"The variance is $$\sigma^2 = 2/a^2$$", "variance"),
    ],
)
def test_the_usual_ways_to_write_a_law(audit, text, expected):
    assert findings(audit(text)) == [expected]


@pytest.mark.parametrize(
    ("preamble", "numbers"),
    [
        ("", ["1", "3", "4"]),
        (r"\renewcommand{\theequation}{\thesection.\arabic{equation}}", ["1.1", "2.3", "2.4"]),
        (r"\@addtoreset{equation}{section}\def\theequation{\Alph{section}-\arabic{equation}}", ["A-1", "B-1", "B-2"]),
        (r"\numberwithin{equation}{subsection}", ["1.1.1", "2.0.1", "2.0.2"]),
        (r"\renewcommand{\theequation}{\roman{equation}}", []),
    ],
)
def test_numbers_are_those_of_latex_or_none(tmp_path, preamble, numbers):
    (tmp_path / "paper.tex").write_text(
        preamble
        + r"""\begin{document}\section{A}\subsection{a} \begin{eqnarray} a &=& 1 \\ \end{eqnarray}
        \section{B} \begin{equation} b = 1 \end{equation} \[ c = 1 \stepcounter{equation}\tag{\theequation} \]"""
    )
    assert rq.Manuscript(tmp_path / "paper.tex").keys() == numbers


@pytest.mark.slow
@pytest.mark.parametrize("study", ["migdadi-albatah-2014-burr-x", "repairable-series-parallel"])
def test_reliqs_own_appendices(study):
    found = rq.Manuscript(Path(__file__).parents[2] / "derivations" / study / "appendix.tex").verify(seconds=1)
    assert found.holds and sum(map(bool, found.verdicts.values())) > 4


def test_refusals(audit):
    with pytest.raises(rq.ReadError, match="empty"):
        audit(" ", "paper.tex")
    with pytest.raises(rq.ReadError, match="paper.docx is not a Word file"):
        audit("text", "paper.docx")


def test_a_defined_name_as_the_variable_of_an_integral(audit):
    verdicts = audit(r"$$y=2x$$ Later, $$\int_0^1 y f(y)\,dy=\int_0^1 g(y)\,dy$$ and $$m=\int_0^1 y\,dy=1/2$$")
    assert [x.holds for x in verdicts.values()] == [False, False, True]
    assert not any("Recursion" in x.reason for x in verdicts.values())


@pytest.mark.parametrize(
    "stage",
    ["entries.normalised", "trials.compared", "lifetime_checks.compared", "properties.functions_in", "scope._keys"],
)
def test_a_display_that_fails_is_listed_and_the_rest_is_checked(audit, monkeypatch, stage):
    module, name = stage.split(".")
    module = import_module(f"reliq.verification.manuscript.checks.{module}")
    real = getattr(module, name)

    def failing(first, *rest, **options):
        if "77" in (first.display.text if name == "_keys" else str(first)):
            raise ZeroDivisionError("planted")
        return real(first, *rest, **options)

    monkeypatch.setattr(module, name, failing)
    verdicts = audit("The cdf is $$F(x) = 1 - e^{-77x} = 1 - 1/e^{77x}, x > 0$$\n\n$$m = (a + b)^2 = a^2 + b^2$$")
    assert findings(verdicts) == ["step 1"]
    assert any("line 1" in label and "planted" in x.reason for label, x in verdicts.items())
