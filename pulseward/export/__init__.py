"""Files made from readings: the pulse waveform and the annotated video."""
