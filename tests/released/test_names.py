"""Every call and command line that was valid at the release still is, with the same defaults.

`tests/public_names.txt` follows the code. `names.txt` does not, so accepting a change there
cannot take a released name away.
"""

import ast
import re
from pathlib import Path

import pytest

from tests.support.public_names import listing

RELEASED = Path(__file__).with_name("names.txt").read_text(encoding="utf-8")
# Callers build these, so a new field needs a default. They only read the other records.
BUILT = re.compile(
    r"class (arima\.(Model|Params)|filters\.\w+|montecarlo\.Reduction"
    r"|decompose\.StructuralVariances|dfa\.(MovingAverage|Regularization|Spectrum|ZeroPole))"
)


def signature(text):
    """Return the positional names in order, and each name's default as text, or None."""
    arguments = ast.parse(f"def f{text}: pass").body[0].args
    positional = [one.arg for one in (*arguments.posonlyargs, *arguments.args)]
    values = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    names = positional + [one.arg for one in arguments.kwonlyargs]
    defaults = {
        name: value and ast.unparse(value)
        for name, value in zip(names, values + arguments.kw_defaults, strict=True)
    }
    rest = {"*": arguments.vararg, "**": arguments.kwarg}
    return positional, defaults | {stars: "any" for stars, name in rest.items() if name}


def keeps_call(name, old, new):
    (old_order, old_defaults), (order, defaults) = signature(old), signature(new)
    old_order = [one for one in old_order if not one.startswith("_")]
    kept = all(
        one in defaults and value in (None, defaults[one])
        for one, value in old_defaults.items()
        if not one.startswith("_")
    )
    is_result = name.startswith("class ") and not BUILT.fullmatch(name)
    optional = all(defaults[one] for one in defaults.keys() - old_defaults.keys())
    return order[: len(old_order)] == old_order and kept and (optional or is_result)


def keeps_flag(old, new):
    """Spellings and choices may be added, and a required flag may get a default."""
    (old_words, _, old_default), (words, _, default) = (one.partition("= ") for one in (old, new))
    old_words, words = (set(re.findall(r"[^ |]+", one)) for one in (old_words, words))
    return old_words <= words and old_default in ("", default)


def entries(text):
    lines = (line.strip() for line in text.splitlines())
    pattern = re.compile(r"(jaxts \w+ \S+|[^(]+)(.*)")
    return dict(pattern.match(line).groups() for line in lines if line and line[0] != "#")


def broken(released, now):
    def keeps(name, old):
        if name not in now:
            return False
        if name.startswith("jaxts "):
            return keeps_flag(old, now[name])
        return old == now[name] or (bool(old and now[name]) and keeps_call(name, old, now[name]))

    now = entries(now)
    return [name + old for name, old in entries(released).items() if not keeps(name, old)]


def test_the_released_interface_is_whole():
    assert not broken(RELEASED, listing())


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ("arima.loglik(y, model, params)\n", "", True),
        ("arima.loglik(y, model, params)", "arima.loglik(y, params, model)", True),
        ("arima.loglik(y, model, params)", "arima.loglik(y, model, params, missing)", True),
        ("arima.loglik(y, model, params)", "arima.loglik(y, model, params, missing=None)", False),
        ("diagnose(residuals, lags=24", "diagnose(residuals, lags=12", True),
        ("diagnose(residuals, lags=24", "diagnose(residuals, *, lags=24", True),
        ("arima.Forecast(mean, stderr, status)", "arima.Forecast(mean, status)", True),
        ("Forecast(mean, stderr, status)", "Forecast(mean, stderr, status, lower)", False),
        ("Reduction(summarise, merge)", "Reduction(summarise, merge, start)", True),
        ("Kind.LS = 2", "Kind.LS = 5", True),
        ("jaxts fit --output -o", "jaxts fit --output", True),
        ("jaxts fit --alpha = 0.05", "jaxts fit --alpha = 0.01", True),
        ("jaxts fit --log auto|yes|no", "jaxts fit --log auto|yes", True),
        ("jaxts fit --log auto|yes|no", "jaxts fit --log auto|yes|no|sqrt", False),
    ],
)
def test_a_break_is_told_from_an_addition(old, new, breaks):
    assert old in RELEASED
    assert bool(broken(RELEASED, RELEASED.replace(old, new))) == breaks
