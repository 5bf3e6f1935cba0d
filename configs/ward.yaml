# A ward: RTSP cameras, a zone for each bed, and alerts.
# Set CAMERA_PASSWORD in the environment. `pulseward check FILE --snapshots views` saves each camera's picture
# with a grid, from which to read the corners of zones.
database: sqlite:///ward.db
retention_days: 30

cameras:
  window:
    source: rtsp://window.ward.example:554/stream1  # use the camera's highest bit rate: compression erases the pulse
    user: viewer
    password: ${CAMERA_PASSWORD}
    zones:  # corners in pixels, in order round the polygon; take in the chest, for breathing
      bed-1: [[0, 200], [620, 200], [620, 720], [0, 720]]
      bed-2: [[660, 200], [1280, 200], [1280, 720], [660, 720]]
    masks:  # never measured: here, a television
      - [[520, 0], [760, 0], [760, 160], [520, 160]]

  door:
    source: rtsp://door.ward.example:554/stream1
    user: viewer
    password: ${CAMERA_PASSWORD}
    zones:  # bed-2 from the other side: the same name is the same subject
      bed-2: [[200, 150], [900, 150], [900, 720], [200, 720]]

# These limits only show the form. Pulseward is not a medical device.
alerts:
  fast: {when: above, bpm: 120, for_s: 30, zones: [bed-1, bed-2]}
  slow: {when: below, bpm: 45, for_s: 30, zones: [bed-1, bed-2]}
  sudden: {when: change, bpm: 30, within_s: 60, for_s: 10}
  unreadable: {when: unreadable, for_s: 600, zones: [bed-1, bed-2]}
  fast-breathing: {when: above, breaths_pm: 28, for_s: 120}
  slow-breathing: {when: below, breaths_pm: 8, for_s: 120}
  no-breathing: {when: no-breathing, for_s: 120}  # no apnoea monitor: bedding can hide a breath, or fake one
  irregular: {when: irregular, for_s: 600}  # a hint to take an ECG
  out-of-bed: {when: absent, for_s: 900, hours: "22:00-06:30"}
  camera-down: {when: offline, for_s: 30}
  # Pulseward's own trouble raises an alert after 30 s. A rule with `when: trouble` changes that time.

# Alerts are stored and shown in the live table. To send them too, fill in one of these,
# and try it with `pulseward test-alert FILE`.
# webhook:
#   url: https://pager.ward.example/pulseward
#   headers:
#     Authorization: Bearer ${PAGER_TOKEN}
# mqtt:
#   host: broker.ward.example
#   user: pulseward
#   password: ${MQTT_PASSWORD}

# A run that is dead or hung sends no alert. A service that expects this call each minute can tell you.
# heartbeat: {url: https://uptime.ward.example/ping/pulseward, every_s: 60}

# A board for the people on duty. Add them with `pulseward user add`.
# web: {port: 8750}
