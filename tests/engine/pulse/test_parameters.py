import subprocess
import sys
from dataclasses import asdict

import pytest

from pulseward import PulsewardError, Settings
from pulseward.pulse.catalogue import METHODS, build_method, method_class
from pulseward.pulse.parameters import parameters_of


@pytest.mark.parametrize(
    ("method", "name", "given", "expected"),
    [
        ("poh", "window_s", " 12.5", 12.5),
        ("poh", "window_s", 12, 12.0),
        ("brightness", "points", "256", 256),
        ("brightness", "points", 256.0, 256),
        ("hr-nf", "adaptive_filter", "Off", False),
        ("hr-nf", "adaptive_filter", False, False),
        ("hr-nf", "mixture", "-0.2, 0.5,-0.3", (-0.2, 0.5, -0.3)),
        ("hr-nf", "mixture", "[0 1 0]", (0.0, 1.0, 0.0)),
        ("hr-nf", "mixture", [0, "1", 0], (0.0, 1.0, 0.0)),
        ("green", "configuration", "2C", "2c"),
        ("green", "window_s", "none", None),
        ("green", "window_s", None, None),
    ],
)
def test_text_and_config_values_become_the_fields_type(method, name, given, expected):
    value = getattr(build_method(Settings(method, {name: given})), name)
    assert value == expected
    assert type(value) is type(expected)


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("poh", {"window": 5}, "no parameter 'window'. Did you mean 'window_s'"),
        ("default", {"nonsense": 5}, "Method 'default': there is no parameter 'nonsense'"),
        ("poh", {"window_s": "soon"}, "window_s must be a number from 2 to 120, not 'soon'"),
        ("poh", {"window_s": "1,5"}, "window_s must be a number"),
        ("poh", {"window_s": 1e9}, "window_s must be a number from 2 to 120"),
        ("poh", {"window_s": "nan"}, "window_s must be a number"),
        ("poh", {"window_s": None}, "window_s must be a number"),
        ("poh", {"box_width": True}, "box_width must be a number"),
        ("poh", {"window_s": {"a": 1}}, "window_s must be a number"),
        ("brightness", {"points": 128.5}, "points must be a whole number"),
        ("hr-nf", {"adaptive_filter": "maybe"}, "adaptive_filter must be true or false"),
        ("hr-nf", {"mixture": "1,0"}, "mixture must be 3 numbers"),
        ("hr-nf", {"mixture": "0,0,0"}, "mixture needs a weight"),
        ("green", {"configuration": "3a"}, "configuration must be one of 1a, 1b"),
        ("ica", {"low_bpm": 200}, "low_bpm .200. must be below high_bpm"),
        ("green", {"fft_points": 32}, "bins are 188 bpm wide"),
        ("pos", {"interval_s": 9, "window_s": 4}, "interval_s must not be longer"),
        ("hrnf", {}, "Did you mean 'hr-nf'"),
    ],
)
def test_a_bad_option_is_refused_by_name(method, options, words):
    with pytest.raises(PulsewardError, match=words):
        build_method(Settings(method, options))


@pytest.mark.parametrize("name", METHODS)
def test_every_parameter_is_described_and_takes_its_own_default(name):
    method = method_class(name)()
    assert all(parameter.description for parameter in parameters_of(type(method)).values())
    assert build_method(Settings(name, asdict(method))) == method


def test_the_subjects_side_loads_only_the_chosen_method_and_nothing_heavy():
    script = """
import sys
from pulseward.pulse.catalogue import METHODS, build_method
from pulseward.settings import Settings
assert "numpy" not in sys.modules
build_method(Settings("pca"))
print(*(name for name in sys.modules if name.rpartition(".")[2] in METHODS))
for name in METHODS:
    build_method(Settings(name)).estimator()
print(*{"cv2", "av", "scipy.signal", "pydantic"} & set(sys.modules))
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["pulseward.pulse.published.pca"]
