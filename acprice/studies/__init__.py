"""Studies that solve and price many cases or schedules."""
