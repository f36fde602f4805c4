"""What is solved: objectives, constraints, the graph and the team."""
