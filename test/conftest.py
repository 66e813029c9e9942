from hypothesis import settings

# The same examples on every run, and no deadline, since a first call compiles.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
