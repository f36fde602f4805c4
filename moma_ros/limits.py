"""Sizes past which input is refused at once. docs/scenarios.md lists them."""

FILE_BYTES = 64 * 2**20
YAML_DEPTH = 32
YAML_VALUES = 10_000_000  # An alias counts as all that it stands for.
AGENTS = 10_000
EDGES = 1_000_000
VARIABLES = 10_000
AGENTS_TIMES_VARIABLES = 10_000_000
COUPLED_VARIABLES = 2000  # Coupled variables take a dense matrix, and cubic time.
MATRIX_ENTRIES = 50_000_000  # Of all agents' dense matrices.
PRIORITIES = 25_000_000  # In all lists; one that an alias repeats counts once.
PARAMETERS = 2_000_000  # Scalars, with a team parameter counted for each agent that uses it.
CONSTRAINTS = 100_000
CONSTRAINTS_TIMES_VARIABLES = 10_000_000
MAP_PIXELS = 40_000_000
MAP_CELLS = 4_000_000  # Of the grid that ways are found on.
NAME_CHARACTERS = 100
EXPRESSION_CHARACTERS = 1_000_000
ALL_EXPRESSION_CHARACTERS = 10_000_000
EXPRESSION_OPERATIONS = 1_000_000  # With its vectors written out.
ALL_EXPRESSION_OPERATIONS = 10_000_000
EXPRESSION_DEPTH = 100
EXPONENT = 1000
SIMULATION_BYTES = 4e9  # As simulation/memory.py estimates them.
ITERATIONS = 10**15
MAGNITUDE = 1e100  # Of any number: its square and sums of squares must stay finite.
