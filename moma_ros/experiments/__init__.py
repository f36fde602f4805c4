"""Simulations for those who compare methods: one with its history, or many in a sweep."""
