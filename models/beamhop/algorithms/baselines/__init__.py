"""The literature's usual baselines. They use public names only, so any can be the start of your own."""
