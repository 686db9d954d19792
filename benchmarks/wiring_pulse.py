"""The wiring pulse on the test plant: `python -m benchmarks.wiring_pulse [SEEDS]`."""

import sys
from statistics import median

from tests.plant import SPECIMENS, Case, Failure, draw_effects
from tests.plant.pulses import PULSE_EFFECTS, pulse_case


def trials(name, seeds, failures=()):
    for seed in range(seeds):
        effects = draw_effects(seed, [*PULSE_EFFECTS, *["slow_module"] * (seed % 2)])
        yield pulse_case(Case(name, effects=effects, failures=failures, seed=seed))


def main(seeds):
    print("| specimen | right | true rise: median, most | duration: median, most | sensor off |")
    print("|---|---|---|---|---|")
    for name in SPECIMENS:
        healthy = list(trials(name, seeds))
        blind = trials(name, max(seeds // 5, 2), (Failure("detached", "T1", 0.0),))
        right = sum(it.result.wiring == "right" and not it.ending.cause for it in healthy)
        rises = [it.true_rise_k for it in healthy]
        durations = [it.ending.duration_s for it in healthy]
        print(
            f"| {name} | {right} of {seeds} | {median(rises):.1f} K, {max(rises):.1f} K"
            f" | {median(durations):.0f} s, {max(durations):.0f} s"
            f" | {max(it.true_rise_k for it in blind):.0f} K |",
            flush=True,
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
