"""Local solves. They know nothing of agents."""
