import pytest


@pytest.mark.parametrize(
    ("arguments", "temperature_c", "half_digit_k"),
    [
        ("XK 6.862", 100, 0.007),
        ("ТХК 0.006862V", 100, 0.007),
        ("XK 66.466", 800, 0.006),
        ("XK -9.488", -200, 0.02),
        ("K -5.891", -200, 0.04),
        ("K -6.458", -270, 0),
        ("A-1 0", 0, 0),
        ("A-1 33.640", 2500, 0.07),
        ("ХА 4.096 --cold-junction 25", 124.31, 0.005),
        ("K --cold-junction -10 4.488", 100, 0.025),
        ("Pt100 18.52", -200, 0.012),
        ("Pt100 139.51 --lead-resistance 1", 100, 0.014),
        ("TSP-018 139.11 --r0 100 --curve Pt391", 100, 0.014),
    ],
)
def test_signal_to_temperature(cli, arguments, temperature_c, half_digit_k):
    result = cli("convert", *arguments.split(), "--json")
    assert result.code == 0
    assert result.json["temperature_c"] == pytest.approx(temperature_c, abs=half_digit_k)


@pytest.mark.parametrize(
    ("arguments", "signal", "unit"),
    [
        ("K -200", -5.891, "mV"),
        ("K 773.15K --cold-junction 25", 19.644, "mV"),
        ("B 20", -0.003, "mV"),
        ("50М 100", 71.4, "ohm"),
    ],
)
def test_reverse(cli, arguments, signal, unit):
    result = cli("convert", *arguments.split(), "--reverse", "--json").json
    assert (result["signal"], result["signal_unit"]) == (pytest.approx(signal, abs=5e-4), unit)


def test_the_line_says_what_was_assumed(cli):
    assert cli("convert", "XK", "6.862").out == (
        "100.00 °C  (6.8620 mV, XK (GOST type L) thermocouple, cold junction at 0 °C)\n"
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("L 5", "DIN type L"),
        ("XB 5", "there is no sensor 'XB'"),
        ("K 55", "-6.458 to 54.886 mV"),
        ("K -7", "out of range"),
        ("K 54.5 --cold-junction 25", "out of range"),
        ("K 1400 --reverse", "from -270 to 1372 °C"),
        ("B 0", "two temperatures"),
        ("B -0.003", "two temperatures"),
        ("B -0.1", "out of range"),
        ("K nan", "a number is needed"),
        ("K 100ohm", "not a unit of voltage"),
        ("K 1 --cold-junction warm", "--cold-junction: a number is needed"),
        ("K 1 --cold-junction 298", "--cold-junction: a cold junction at 298 °C"),
        ("K 1 --r0 100", "--r0: this option does not apply"),
        ("Pt100 100 --cold-junction 25", "--cold-junction: this option does not apply"),
        ("Pt100 100 --curve Pt391", "--curve: the name 'Pt100' already sets"),
        ("TSP-018 100", "needs --r0 and --curve"),
        ("TSP-018 100 --r0 100", "needs --r0 and --curve"),
        ("TSP-018 100 --r0 many --curve Pt391", "--r0: a number is needed"),
        ("FOA-036 5", "not a thermocouple or a resistance thermometer"),
    ],
)
def test_bad_input(cli, arguments, cause):
    result = cli("convert", *arguments.split())
    assert (result.code, result.out) == (2, "")
    assert cause in result.err
