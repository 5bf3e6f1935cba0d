"""Aids for setting a camera up: the probe, the snapshot and the calibration."""
