"""What the reliability methods share: β, intervals, the HL-RF step and the observations."""
