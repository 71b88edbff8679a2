"""Running a study: sharing out its batches, storing them, and showing progress."""
