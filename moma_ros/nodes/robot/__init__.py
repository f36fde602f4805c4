"""Between an agent and its robot: topics in, topics out, and a simulated robot."""
