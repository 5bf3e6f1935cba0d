import os

from hypothesis import settings

from cli.main import ONE_THREAD

for variable in ONE_THREAD:
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
