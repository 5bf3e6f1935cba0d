"""Cameras that are open now: streams, webcams and Basler devices behind one feed."""
