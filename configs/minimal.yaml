# The smallest config: one looping video file.
# Put a video named left.mkv beside this file: relative paths start at the config's folder.
database: sqlite:///readings.db
cameras:
  left: {source: left.mkv, loop: true}
