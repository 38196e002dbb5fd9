"""Where the satellites are, and which of them serves the site."""
