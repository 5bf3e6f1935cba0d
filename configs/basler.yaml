# Two Basler cameras, colour and near-infrared, that see the same chair.
# They need the `basler` extra. `pulseward cameras` prints the serial numbers of yours.
database: sqlite:///readings.db

cameras:
  colour:
    source: basler:40123456
    fps: 50
    exposure_ms: 10
    gain: 0                     # raise it only when there is no more light to be had
    pixel_format: BayerRG12     # deep pixels keep the faint pulse
    area: [320, 240, 640, 480]  # x, y, width and height on the sensor
    zones:                      # one name in both cameras makes one subject with two views
      chair: [[120, 40], [520, 40], [520, 440], [120, 440]]

  infrared:
    source: basler:40123457
    fps: 50
    exposure_ms: 10
    pixel_format: Mono12
    area: [320, 240, 640, 480]
    features:                   # any other parameter, by Basler's name for it
      Gamma: 1.0
    zones:
      chair: [[120, 40], [520, 40], [520, 440], [120, 440]]
