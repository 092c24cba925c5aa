"""Sizes and pictures of effects, from a Gower matrix with each unit left out in turn."""
