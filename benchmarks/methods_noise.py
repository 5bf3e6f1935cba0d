"""Table 5.5 of the thesis: the SNR at which a sine in integrated Gaussian noise is found to within 8 bpm.

python benchmarks/methods_noise.py [--trials 100] [--bpm 72] [--pulse R G B]

A trial is 60 s at 60 fps, like the thesis's recordings. Each channel has noise of its own, and the sine times its
share of `--pulse`. The SNR is the sine's power over one channel's noise power.
"""

import argparse
import os

from cli.main import ONE_THREAD

os.environ.update(dict.fromkeys(ONE_THREAD, "1"))

import numpy as np

from pulseward import Settings
from pulseward.pulse.catalogue import build_method
from pulseward.pulse.published.signal.traces import normalise

RATE_HZ, SECONDS = 60, 60
CORRECT_BPM = 8
SHARES = 10, 50, 95
STEP_DB = 3
ROWS = {  # with the thesis's figures
    "hr-nf": (Settings("hr-nf"), (-39.09, -34.75, -30.18)),
    "hr-nf without filters": (
        Settings("hr-nf", {"adaptive_filter": False, "derivative_filter": False}),
        (-33.25, -29.36, -25.07),
    ),
    "poh": (Settings("poh"), (-25.76, -11.89, -1.79)),
}


def trial(seed, snr_db, bpm, pulse):
    dice = np.random.default_rng(seed)
    noise = normalise(dice.normal(size=(3, RATE_HZ * SECONDS)).cumsum(axis=1))
    sine = np.sin(2 * np.pi * (bpm / 60 * np.arange(noise.shape[1]) / RATE_HZ + dice.random()))
    return noise + np.outer(pulse, sine) * np.sqrt(2 * 10 ** (snr_db / 10))


def percent_correct(settings, snr_db, args):
    method, correct = build_method(settings), []
    needed = method.sampling.needed
    for seed in range(args.trials):
        traces, find = trial(seed, snr_db, args.bpm, args.pulse), method.finder()
        for end in range(needed, traces.shape[1] + 1, RATE_HZ):
            bpm = find(traces[:, max(end - needed - RATE_HZ, 0) : end]).bpm
            correct.append(bpm is not None and abs(bpm - args.bpm) <= CORRECT_BPM)
    return 100 * np.mean(correct)


def crossings_db(settings, args):
    """Walk down from -24 dB until under the lowest share, and up until over the highest."""
    curve = {-24: percent_correct(settings, -24, args)}
    while curve[min(curve)] > SHARES[0] and (snr_db := min(curve) - STEP_DB) > -60:
        curve[snr_db] = percent_correct(settings, snr_db, args)
    while curve[max(curve)] < SHARES[-1] and (snr_db := max(curve) + STEP_DB) < 15:
        curve[snr_db] = percent_correct(settings, snr_db, args)
    levels_db = sorted(curve)
    rising = np.maximum.accumulate([curve[level] for level in levels_db])
    return np.interp(SHARES, rising, levels_db, left=np.nan, right=np.nan)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--bpm", type=float, default=72)
    parser.add_argument("--pulse", type=float, nargs=3, default=(0, 1, -1), metavar=("R", "G", "B"))
    parser.add_argument("--rows", nargs="+", default=list(ROWS), choices=ROWS)
    args = parser.parse_args()
    print(f"| dB (thesis) | {' | '.join(f'{share} %' for share in SHARES)} |\n" + "|---" * (len(SHARES) + 1) + "|")
    for name in args.rows:
        settings, published = ROWS[name]
        pairs = zip(crossings_db(settings, args), published, strict=True)
        cells = [f"{ours:.1f} ({theirs:.1f})".replace("nan", "none") for ours, theirs in pairs]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
