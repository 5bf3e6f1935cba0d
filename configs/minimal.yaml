# The smallest config: one looping file. Relative paths start at this file's folder.
database: sqlite:///readings.db
cameras:
  left: {source: left.mkv, loop: true}
