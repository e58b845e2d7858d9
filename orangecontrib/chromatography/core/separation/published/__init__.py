"""The published methods: detector ratios, the tanh fit, the recursion and the bounds."""
