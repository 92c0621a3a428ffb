"""Pictures of a solution, and its values for other programs. All evaluate through `grid`."""
