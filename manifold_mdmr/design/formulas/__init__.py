"""What a formula means. `operators` gives its terms, and `arithmetic` the values of their factors."""
