"""The literature's usual baselines. They use public names only, so any may be copied as a start for your own."""
