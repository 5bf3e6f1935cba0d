"""Breathing rate from the motion of chest and bedding. Only `blocks` and `sampler` see pixels."""
