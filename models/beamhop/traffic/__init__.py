"""Where the users are, what they ask for, and how it waits."""
