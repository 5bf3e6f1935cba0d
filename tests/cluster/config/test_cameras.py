import pytest

BASLER = "cameras:\n  left:\n    source: basler:1\n    features:\n"


def test_features_may_be_a_list_in_which_a_selector_repeats(load):
    steps = "      - {BalanceRatioSelector: Red, BalanceRatio: 1.2}\n      - BalanceRatioSelector: Blue\n"
    config = load(BASLER + steps)
    assert config.cameras["left"].spec().feature_steps() == [
        ("BalanceRatioSelector", "Red"),
        ("BalanceRatio", "1.2"),
        ("BalanceRatioSelector", "Blue"),
    ]
    assert config.redacted()["cameras"]["left"]["features"][1] == {"BalanceRatioSelector": "Blue"}


@pytest.mark.parametrize(
    ("features", "words"),
    [
        ("      - Gamma", "Name: value"),
        ("      Gamma: [1, 2]", "features.Gamma: This takes one value"),
        ("      - Gain: 1\n      - Gamma:", "features[1].Gamma: This has no value"),
        ("      - Gamma: 1\n" * 201, "at most 200"),
    ],
    ids=["bare name", "two values", "no value", "too many"],
)
def test_features_of_another_shape_are_refused(refusal, features, words):
    assert words in refusal(BASLER + features)


def test_a_ca_file_lies_beside_the_config_and_needs_tls(load, refusal, tmp_path):
    text = "cameras:\n  left: {source: 'rtsps://camera.example/a', ca_file: left.pem}"
    assert load(text).cameras["left"].spec().ca_file == str(tmp_path / "left.pem")
    assert "cameras.left.ca_file" in refusal(text.replace("rtsps", "rtsp"))
