# One USB webcam on this machine.
# `pulseward cameras` lists the attached ones. `pulseward check FILE --probe` judges the picture.
database: sqlite:///readings.db

cameras:
  desk:
    source: 0             # an index, or a path such as /dev/video0
    size: [640, 480]
    fps: 30
    pixel_format: YUYV    # uncompressed; MJPG weakens the pulse
    # exposure_ms: 20     # a multiple of 10 ms under 50 Hz mains, or of 8.33 ms under 60 Hz, hides lamp flicker
