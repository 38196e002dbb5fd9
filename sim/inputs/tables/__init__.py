"""From a table in any form to its columns, as text, numbers, positions or rates."""
