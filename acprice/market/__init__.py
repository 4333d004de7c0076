"""The formulation: the rows and costs of the participants, and the schedule that solves them."""
