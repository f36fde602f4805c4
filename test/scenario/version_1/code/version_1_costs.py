def bowl(x, depth):
    return depth * (x @ x)
