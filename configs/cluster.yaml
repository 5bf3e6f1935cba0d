# Several machines, with PostgreSQL and Prometheus metrics.
# It needs the `postgres` extra, and DATABASE_PASSWORD and CAMERA_PASSWORD in the environment.
# Start the nodes with `pulseward cluster head` and `pulseward cluster join`, then use `pulseward run --address`.
database: postgresql://db.example/pulseward
database_user: pulseward
database_password: ${DATABASE_PASSWORD}
retention_days: 90

cluster:
  warm_subject_actors: 4
  max_subject_actors: 16      # past this many, subjects share actors
  spool_max_readings: 500000  # held in memory while the database is down

cameras:
  hall: &network              # a network camera runs on any node, and moves if its node is lost
    source: rtsp://hall.example:554/stream1
    user: viewer
    password: ${CAMERA_PASSWORD}
    room: hall                # faces are joined only between cameras of one room
  gym:
    <<: *network              # takes the keys of `hall`, but for those given here
    source: rtsp://gym.example:554/stream1
    room: gym
  lab:
    source: /dev/video0
    node: lab-pc              # the machine that it is plugged into
    room: lab

alerts:
  camera-down: {when: offline, for_s: 60}

metrics:
  port: 9477                  # on 127.0.0.1, unless `host` says otherwise
