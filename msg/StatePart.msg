# A part of an AgentState that is too long for one packet, on NAME/state_parts. Only agents read it.

uint8 BLOCK=0    # `data` is a piece of the serialised AgentState, or of a list of digests.
uint8 HEAD=1     # `data` is the start of the AgentState, and `digests` name the blocks that follow.
uint8 REQUEST=2  # `digests` name the blocks that this agent lacks from its neighbours.

uint64 incarnation  # As in AgentState.
uint64 sequence     # Of a HEAD: as in its AgentState.
uint8 kind
uint8 levels        # Of a HEAD: how often the list of digests was itself cut into blocks.
uint8[] digests     # BLAKE2b, with 8 bytes for each block.
uint8[] data
