"""Footage on disk: video files and folders of pictures."""
